// Ordinal logistic regression with a weighted likelihood and a regularised horseshoe prior.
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
  real<lower=0> slab_sd;
  real<lower=0> tau_sd;
}
transformed data {
  vector[D] is_named = to_vector(named);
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
  real<lower=0> tau;
  vector[D] z;
  vector<lower=0>[D] lambda;
}
model {
  vector[D] scale = tau * lambda;
  vector[D] horseshoe_sd = scale ./ sqrt(1 + square(scale / slab_sd));
  vector[D] beta = prior_mean + (is_named .* prior_sd + (1 - is_named) .* horseshoe_sd) .* z;
  cutpoint ~ normal(0, cutpoint_sd);
  tau ~ normal(0, tau_sd);
  z ~ std_normal();
  lambda ~ cauchy(0, 1);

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
