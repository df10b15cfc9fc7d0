_target_: backends.stanli.StanliBackend
programs: null  # a folder with your own binary.stan and ordinal.stan
metric: dense  # or diagonal, which is Stan's default
