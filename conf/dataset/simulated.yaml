# Seeded draws from the model itself, with independent standard normal predictors.
_target_: harness.datasets.simulated.Simulated
rows: 200
features: 3  # how many predictors
classes: 2  # 2 gives the binary model, more the ordinal one
prevalence: 0.15  # expected share of the highest class; the others share the rest equally
slopes: null  # of the first features, such as [2]; the others get 0. null gives each one some
seed: 1  # of the data, apart from the sampler's seed
standardize: true  # scale predictors by the training rows' mean and sd
