_target_: backends.stan.StanliBackend
programs: null  # plain, or a folder with your own binary.stan and ordinal.stan
metric: null  # dense or diagonal, in place of sampler.metric
