// The weighted binary model written the plain way: a loop over rows.
data {
  int<lower=1> N;
  int<lower=1> D;
  matrix[N, D] x;
  array[N] int<lower=0, upper=1> y;
  vector<lower=0>[N] w;
  int<lower=0, upper=1> shrinkage;
  real<lower=0> intercept_sd;
  real<lower=0> beta_sd;
  real<lower=0> mu_sd;
  real<lower=0> sigma_sd;
}
parameters {
  real intercept;
  vector[D] beta;
  array[shrinkage] real mu;
  array[shrinkage] real<lower=0> sigma;
}
model {
  vector[N] eta = intercept + x * beta;
  intercept ~ normal(0, intercept_sd);
  if (shrinkage) {
    mu ~ normal(0, mu_sd);
    sigma ~ normal(0, sigma_sd);
    beta ~ double_exponential(mu[1], sigma[1]);
  } else {
    beta ~ normal(0, beta_sd);
  }
  for (n in 1:N) {
    target += w[n] * bernoulli_logit_lpmf(y[n] | eta[n]);
  }
}
