# Several binary endpoints, whose slopes are drawn towards ones that they share.
_target_: harness.models.endpoints.Pooled
shared_sd: 1.0 # of the shared slopes
tau_sd: 0.5 # of tau, a slope's spread between endpoints
intercept_sd: 10.0
priors: null # for named coefficients, in their own units: {dose:{mean:0.5,sd:0.2}}
