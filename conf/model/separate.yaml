# Several binary endpoints, each with slopes of its own: the baseline for model=pooled.
_target_: harness.models.endpoints.Separate
beta_sd: 10.0
intercept_sd: 10.0
priors: null # for named coefficients, in their own units: {dose:{mean:0.5,sd:0.2}}
