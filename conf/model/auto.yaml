# The likelihood follows from the data: binary for two classes, ordinal for more.
# With several endpoints, it is model=pooled.
prior: null # `normal` or `shrinkage`; null takes the data set's own
intercept_sd: 10.0
cutpoint_sd: 20.0
beta_sd: 10.0 # normal prior only
mu_sd: 2.0 # shrinkage prior only
sigma_sd: 0.2 # shrinkage prior only
priors: null # for named coefficients, in their own units: {dose:{mean:0.5,sd:0.2}}
