// Ordinal logistic regression with a weighted likelihood, and a Normal prior for some named coefficients.
data {
  int<lower=1> N;                    // rows
  int<lower=1> D;                    // features
  int<lower=3> K;                    // classes
  matrix[N, D] x;
  array[N] int<lower=1, upper=K> y;
  vector<lower=0>[N] w;
  real<lower=0> cutpoint_sd;
  array[D] int<lower=0, upper=1> named;  // 1 for a coefficient that has a prior of its own
  vector[D] prior_mean;
  vector<lower=0>[D] prior_sd;
  int<lower=0, upper=1> shrinkage;   // the others: 0 is Normal too, 1 is Laplace(mu, sigma)
  real<lower=0> mu_sd;
  real<lower=0> sigma_sd;
}
transformed data {
  vector[D] is_normal = 1 - shrinkage * (1 - to_vector(named));
  // A row lies under cutpoint y, unless y = K, and over cutpoint y - 1, unless y = 1.
  array[N] int upper_cut;
  array[N] int lower_cut;
  vector[N] w_under;
  vector[N] w_over;
  vector[K] total_weight = rep_vector(0, K);
  for (n in 1:N) {
    upper_cut[n] = min(y[n], K - 1);
    lower_cut[n] = max(y[n] - 1, 1);
    w_under[n] = w[n] * (y[n] < K);
    w_over[n] = w[n] * (y[n] > 1);
    total_weight[y[n]] += w[n];
  }
}
parameters {
  ordered[K - 1] cutpoint;
  vector[D] beta;
  array[shrinkage] real mu;          // these two are empty under the Normal prior
  array[shrinkage] real<lower=0> sigma;
}
model {
  cutpoint ~ normal(0, cutpoint_sd);
  target += -0.5 * dot_product(is_normal, square((beta - prior_mean) ./ prior_sd));
  if (shrinkage) {
    mu ~ normal(0, mu_sd);
    sigma ~ normal(0, sigma_sd);
    for (d in 1:D) {
      if (!named[d]) beta[d] ~ double_exponential(mu[1], sigma[1]);
    }
  }

  {
    // The three terms that ordinal.stan explains.
    vector[N] eta = x * beta;
    target += dot_product(w_under, log_inv_logit(cutpoint[upper_cut] - eta));
    target += dot_product(w_over, log_inv_logit(eta - cutpoint[lower_cut]));
    for (k in 2:(K - 1)) {
      if (total_weight[k] > 0) target += total_weight[k] * log1m_exp(cutpoint[k - 1] - cutpoint[k]);
    }
  }
}
