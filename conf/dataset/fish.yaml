# QSAR fish toxicity (Cassotti, Ballabio et al. 2015): 908 chemicals, four classes of pLC50.
_target_: harness.datasets.named.Fish
standardize: true  # scale predictors by the training rows' mean and sd
