// Ordinal logistic regression with a weighted likelihood: prior * product of p(y[n]) ^ w[n].
//
// With eta = x * beta, P(y <= k) = inv_logit(cutpoint[k] - eta). On the log scale, P(y = k) is
//   log_inv_logit(cutpoint[k] - eta)              "not above k", unless k = K
//   + log_inv_logit(eta - cutpoint[k - 1])        "above k - 1", unless k = 1
//   + log1m_exp(cutpoint[k - 1] - cutpoint[k])    the same for all rows of a middle class
// which stays finite where a difference of two probabilities would round to zero.
data {
  int<lower=1> N;                    // rows
  int<lower=1> D;                    // features
  int<lower=3> K;                    // classes
  matrix[N, D] x;
  array[N] int<lower=1, upper=K> y;
  vector<lower=0>[N] w;
  int<lower=0, upper=1> shrinkage;   // the prior on beta: 0 is Normal, 1 is Laplace(mu, sigma)
  real<lower=0> cutpoint_sd;
  real<lower=0> beta_sd;
  real<lower=0> mu_sd;
  real<lower=0> sigma_sd;
}
transformed data {
  // Sorted by class, the rows of class k run from first[k] to last[k].
  array[N] int order = sort_indices_asc(y);
  matrix[N, D] x_sorted = x[order];
  vector[N] w_sorted = w[order];
  array[K] int count = rep_array(0, K);
  array[K] int first;
  array[K] int last;
  array[K] int shares_weight = rep_array(0, K);
  vector[K] total_weight = rep_vector(0, K);
  for (n in 1:N) {
    count[y[n]] += 1;
  }
  for (k in 1:K) {
    last[k] = sum(count[1:k]);
    first[k] = last[k] - count[k] + 1;
    if (count[k] > 0) {
      vector[count[k]] w_class = w_sorted[first[k]:last[k]];
      total_weight[k] = sum(w_class);
      shares_weight[k] = min(w_class) == max(w_class);
    }
  }
}
parameters {
  vector[D] beta;
  ordered[K - 1] cutpoint;
  array[shrinkage] real mu;          // these two are empty under the Normal prior
  array[shrinkage] real<lower=0> sigma;
}
model {
  cutpoint ~ normal(0, cutpoint_sd);
  if (shrinkage) {
    mu ~ normal(0, mu_sd);
    sigma ~ normal(0, sigma_sd);
    beta ~ double_exponential(mu[1], sigma[1]);
  } else {
    beta ~ normal(0, beta_sd);
  }

  for (k in 1:K) {
    if (total_weight[k] > 0) {
      int a = first[k];
      int b = last[k];
      if (shares_weight[k]) {
        // An _lpmf call returns one sum, so it can be weighted only if its rows share a weight.
        if (k < K) {
          target += w_sorted[a] * bernoulli_logit_glm_lpmf(0 | x_sorted[a:b], -cutpoint[k], beta);
        }
        if (k > 1) {
          target += w_sorted[a] * bernoulli_logit_glm_lpmf(1 | x_sorted[a:b], -cutpoint[k - 1], beta);
        }
      } else {
        vector[count[k]] eta = x_sorted[a:b] * beta;
        if (k < K) {
          target += dot_product(w_sorted[a:b], log_inv_logit(cutpoint[k] - eta));
        }
        if (k > 1) {
          target += dot_product(w_sorted[a:b], log_inv_logit(eta - cutpoint[k - 1]));
        }
      }
      if (k > 1 && k < K) {
        target += total_weight[k] * log1m_exp(cutpoint[k - 1] - cutpoint[k]);
      }
    }
  }
}
