// Logistic regressions of several endpoints on one set of features, with a weighted likelihood.
// A row is a tested pair of a compound and an endpoint.
//
// Pooled: beta[d, e] ~ normal(shared[d], tau[d]), sampled as shared + tau / stretch * z with
// z ~ normal(0, stretch). That is non-centred where tau is below noise_sd, and centred above it.
// Separate: beta[d, e] ~ normal(prior_mean[d], prior_sd[d]).
data {
  int<lower=1> N;                    // rows
  int<lower=1> D;                    // features
  int<lower=1> E;                    // endpoints
  matrix[N, D] x;
  array[N] int<lower=1, upper=E> endpoint;
  array[N] int<lower=0, upper=1> y;
  vector<lower=0>[N] w;
  int<lower=0, upper=1> pooled;
  real<lower=0> intercept_sd;
  vector[D] prior_mean;              // of shared, if pooled
  vector<lower=0>[D] prior_sd;
  real<lower=0> tau_sd;
  real<lower=0> noise_sd;
}
transformed data {
  // Class 2e - 1 is the negatives of endpoint e, and 2e its positives. Rows are sorted by class.
  array[N] int kind;
  array[2 * E] int count = rep_array(0, 2 * E);
  for (n in 1:N) {
    kind[n] = 2 * endpoint[n] - 1 + y[n];
    count[kind[n]] += 1;
  }
  array[N] int order = sort_indices_asc(kind);
  matrix[N, D] x_sorted = x[order];
  vector[N] w_sorted = w[order];
  array[2 * E] int last;
  array[2 * E] int shares_weight = rep_array(0, 2 * E);
  for (k in 1:(2 * E)) {
    last[k] = sum(count[1:k]);
    if (count[k] > 0) {
      vector[count[k]] w_class = w_sorted[(last[k] - count[k] + 1):last[k]];
      shares_weight[k] = min(w_class) == max(w_class);
    }
  }
}
parameters {
  vector[pooled * D] shared;
  vector<lower=0>[pooled * D] tau;
  vector[E] intercept;
  matrix[D, E] z;
}
model {
  matrix[D, E] beta;
  intercept ~ normal(0, intercept_sd);
  if (pooled) {
    vector[D] stretch = sqrt(1 + square(tau / noise_sd));
    shared ~ normal(prior_mean, prior_sd);
    tau ~ normal(0, tau_sd);
    to_vector(z) ~ normal(0, to_vector(rep_matrix(stretch, E)));
    beta = rep_matrix(shared, E) + diag_pre_multiply(tau ./ stretch, z);
  } else {
    to_vector(z) ~ std_normal();
    beta = rep_matrix(prior_mean, E) + diag_pre_multiply(prior_sd, z);
  }

  for (k in 1:(2 * E)) {
    if (count[k] > 0) {
      int e = (k + 1) %/% 2;
      int label = 1 - k % 2;
      int a = last[k] - count[k] + 1;
      int b = last[k];
      if (shares_weight[k]) {
        // An _lpmf call returns one sum, so it can be weighted only if its rows share a weight.
        target += w_sorted[a] * bernoulli_logit_glm_lpmf(label | x_sorted[a:b], intercept[e], col(beta, e));
      } else {
        vector[count[k]] eta = intercept[e] + x_sorted[a:b] * col(beta, e);
        target += dot_product(w_sorted[a:b], log_inv_logit((2 * label - 1) * eta));
      }
    }
  }
}
