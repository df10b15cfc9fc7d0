// Logistic regression with a weighted likelihood and a regularised horseshoe prior.
data {
  int<lower=1> N;                    // rows
  int<lower=1> D;                    // features
  matrix[N, D] x;
  array[N] int<lower=0, upper=1> y;
  vector<lower=0>[N] w;
  real<lower=0> intercept_sd;
  array[D] int<lower=0, upper=1> named;  // 1 for a coefficient that has a prior of its own
  vector[D] prior_mean;
  vector<lower=0>[D] prior_sd;
  real<lower=0> slab_sd;
  real<lower=0> tau_sd;
}
transformed data {
  vector[D] is_named = to_vector(named);
  vector[N] y_sign = 2 * to_vector(y) - 1;
}
parameters {
  real intercept;
  real<lower=0> tau;
  vector[D] z;
  vector<lower=0>[D] lambda;
}
model {
  vector[D] scale = tau * lambda;
  vector[D] horseshoe_sd = scale ./ sqrt(1 + square(scale / slab_sd));
  vector[D] beta = prior_mean + (is_named .* prior_sd + (1 - is_named) .* horseshoe_sd) .* z;
  intercept ~ normal(0, intercept_sd);
  tau ~ normal(0, tau_sd);
  z ~ std_normal();
  lambda ~ cauchy(0, 1);

  target += dot_product(w, log_inv_logit(y_sign .* (intercept + x * beta)));
}
