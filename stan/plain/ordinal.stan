// The weighted ordinal model written the plain way: a loop over rows.
data {
  int<lower=1> N;
  int<lower=1> D;
  int<lower=3> K;
  matrix[N, D] x;
  array[N] int<lower=1, upper=K> y;
  vector<lower=0>[N] w;
  int<lower=0, upper=1> shrinkage;
  real<lower=0> cutpoint_sd;
  real<lower=0> beta_sd;
  real<lower=0> mu_sd;
  real<lower=0> sigma_sd;
}
parameters {
  vector[D] beta;
  ordered[K - 1] cutpoint;
  array[shrinkage] real mu;
  array[shrinkage] real<lower=0> sigma;
}
model {
  vector[N] eta = x * beta;
  cutpoint ~ normal(0, cutpoint_sd);
  if (shrinkage) {
    mu ~ normal(0, mu_sd);
    sigma ~ normal(0, sigma_sd);
    beta ~ double_exponential(mu[1], sigma[1]);
  } else {
    beta ~ normal(0, beta_sd);
  }
  for (n in 1:N) {
    target += w[n] * ordered_logistic_lpmf(y[n] | eta[n], cutpoint);
  }
}
