chains: 4
warmup: 1000 # iterations a chain
draws: 2000 # kept iterations a chain
target_accept: null # null: 0.8, or 0.9 if pooled, or 0.95 under shrinkage or the horseshoe
max_treedepth: 10
metric: null # dense or diagonal. null: dense, unless the warm-up is too short to learn one
start: null # null: near a Newton fit, where the posterior is nearly normal. random: never
