_target_: backends.stan.StanBackend
programs: null  # a folder with your own binary.stan and ordinal.stan
