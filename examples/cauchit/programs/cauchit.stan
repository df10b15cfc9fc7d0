data {
  int<lower=1> N;
  int<lower=1> D;
  matrix[N, D] x;
  vector[N] y;
  vector<lower=0>[N] w;
  real<lower=0> slope_sd;
}
parameters {
  real level;
  vector[D] slope;
}
model {
  vector[N] z = (2 * y - 1) .* (level + x * slope);
  level ~ normal(0, 10);
  slope ~ normal(0, slope_sd);
  for (n in 1:N) target += w[n] * log(atan2(1, -z[n]));
}
