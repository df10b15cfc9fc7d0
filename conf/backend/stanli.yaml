_target_: backends.stanli.StanliBackend
programs: null  # a folder with your own binary.stan and ordinal.stan
