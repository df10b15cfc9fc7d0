// Probit regression with a weighted likelihood. wlbench supplies the table and its weights.
data {
  int<lower=1> N;
  int<lower=1> D;
  matrix[N, D] x;
  array[N] int<lower=0, upper=1> y;
  vector<lower=0>[N] w;
}
parameters {
  real intercept;
  vector[D] beta;
}
model {
  vector[N] eta = intercept + x * beta;
  intercept ~ normal(0, 5);
  beta ~ normal(0, 2.5);
  for (i in 1:N) {
    target += w[i] * std_normal_lcdf((2 * y[i] - 1) * eta[i]);
  }
}
