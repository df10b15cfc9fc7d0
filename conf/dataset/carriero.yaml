# The simulation of Carriero et al. 2025: eight predictors, normal within each class.
_target_: harness.datasets.carriero.Carriero
prevalence: 0.02  # expected share of events
rows: null  # null takes the published size: 385, 247 and 1,797 at 0.5, 0.2 and 0.02
seed: 1  # of the data, apart from the sampler's seed
standardize: true  # scale predictors by the training rows' mean and sd
