chains: 4
warmup: 1000 # iterations a chain
draws: 2000 # kept iterations a chain
target_accept: null # null: 0.8 under the normal prior, 0.95 under the shrinkage prior
max_treedepth: 10
