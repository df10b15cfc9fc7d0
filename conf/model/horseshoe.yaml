# For more features than events: most slopes are shrunk to zero, and a few are left nearly free.
_target_: harness.models.horseshoe.Horseshoe
relevant: 5.0 # a guess at how many features matter
slab_sd: 2.5 # of the slopes that escape
tau_sd: null # of the global scale; null works it out from `relevant`
intercept_sd: 10.0
cutpoint_sd: 20.0
priors: null # for named coefficients, in their own units: {dose:{mean:0.5,sd:0.2}}
