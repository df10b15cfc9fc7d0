// Logistic regression with a weighted likelihood: prior * product of p(y[n]) ^ w[n].
data {
  int<lower=1> N;                    // rows
  int<lower=1> D;                    // features
  matrix[N, D] x;
  array[N] int<lower=0, upper=1> y;
  vector<lower=0>[N] w;
  int<lower=0, upper=1> shrinkage;   // the prior on beta: 0 is Normal, 1 is Laplace(mu, sigma)
  real<lower=0> intercept_sd;
  real<lower=0> beta_sd;
  real<lower=0> mu_sd;
  real<lower=0> sigma_sd;
}
transformed data {
  // The rows of class 0, and those of class 1.
  int N1 = sum(y);
  int N0 = N - N1;
  array[N] int order = sort_indices_asc(y);
  array[N0] int rows0 = head(order, N0);
  array[N1] int rows1 = tail(order, N1);
  vector[N0] w0 = w[rows0];
  vector[N1] w1 = w[rows1];
  int class_weights = N0 > 0 && N1 > 0 && min(w0) == max(w0) && min(w1) == max(w1);
  vector[N] y_sign = 2 * to_vector(y) - 1;

  // A gradient reads x twice, so a large class is cut into blocks that fit a core's cache.
  int R = 1 + 40000 %/% D;           // rows in a block of 320 kB
  int B0 = (N0 - 1) %/% R;
  int B1 = (N1 - 1) %/% R;
  array[B0] matrix[R, D] blocks0;
  array[B1] matrix[R, D] blocks1;
  for (b in 1:B0) blocks0[b] = x[segment(rows0, (b - 1) * R + 1, R)];
  for (b in 1:B1) blocks1[b] = x[segment(rows1, (b - 1) * R + 1, R)];
  matrix[N0 - B0 * R, D] rest0 = x[tail(rows0, N0 - B0 * R)];
  matrix[N1 - B1 * R, D] rest1 = x[tail(rows1, N1 - B1 * R)];
}
parameters {
  real intercept;
  vector[D] beta;
  array[shrinkage] real mu;          // these two are empty under the Normal prior
  array[shrinkage] real<lower=0> sigma;
}
model {
  intercept ~ normal(0, intercept_sd);
  if (shrinkage) {
    mu ~ normal(0, mu_sd);
    sigma ~ normal(0, sigma_sd);
    beta ~ double_exponential(mu[1], sigma[1]);
  } else {
    beta ~ normal(0, beta_sd);
  }

  if (class_weights) {
    // An _lpmf call returns one sum, so it can be weighted only if its rows share a weight.
    target += w0[1] * bernoulli_logit_glm_lpmf(0 | rest0, intercept, beta);
    target += w1[1] * bernoulli_logit_glm_lpmf(1 | rest1, intercept, beta);
    for (b in 1:B0) target += w0[1] * bernoulli_logit_glm_lpmf(0 | blocks0[b], intercept, beta);
    for (b in 1:B1) target += w1[1] * bernoulli_logit_glm_lpmf(1 | blocks1[b], intercept, beta);
  } else {
    target += dot_product(w, log_inv_logit(y_sign .* (intercept + x * beta)));
  }
}
