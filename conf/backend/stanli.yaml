_target_: backends.stan.StanliBackend
programs: null  # a folder with your own binary.stan and ordinal.stan
metric: dense  # or diagonal, which is Stan's default
