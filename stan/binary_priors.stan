// Logistic regression with a weighted likelihood, and a Normal prior for some named coefficients.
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
  int<lower=0, upper=1> shrinkage;   // the others: 0 is Normal too, 1 is Laplace(mu, sigma)
  real<lower=0> mu_sd;
  real<lower=0> sigma_sd;
}
transformed data {
  vector[D] is_normal = 1 - shrinkage * (1 - to_vector(named));
  vector[N] y_sign = 2 * to_vector(y) - 1;
}
parameters {
  real intercept;
  vector[D] beta;
  array[shrinkage] real mu;          // these two are empty under the Normal prior
  array[shrinkage] real<lower=0> sigma;
}
model {
  intercept ~ normal(0, intercept_sd);
  target += -0.5 * dot_product(is_normal, square((beta - prior_mean) ./ prior_sd));
  if (shrinkage) {
    mu ~ normal(0, mu_sd);
    sigma ~ normal(0, sigma_sd);
    for (d in 1:D) {
      if (!named[d]) beta[d] ~ double_exponential(mu[1], sigma[1]);
    }
  }

  target += dot_product(w, log_inv_logit(y_sign .* (intercept + x * beta)));
}
