// Each batch's true potency varies about a common mean, and is measured several times.
data {
  int<lower=1> N;
  int<lower=1> J;
  array[N] int<lower=1, upper=J> batch;
  vector[N] y;
}
parameters {
  real mu;
  real<lower=0> tau;
  real<lower=0> sigma;
  vector[J] z;
}
transformed parameters {
  vector[J] theta = mu + tau * z;
}
model {
  mu ~ normal(0, 5);
  tau ~ cauchy(0, 1);
  sigma ~ exponential(1);
  z ~ std_normal();
  y ~ normal(theta[batch], sigma);
}
