_target_: backends.stan.StanBackend
programs: null  # plain, or a folder with your own binary.stan and ordinal.stan
