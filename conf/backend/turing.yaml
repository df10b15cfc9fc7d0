_target_: backends.turing.TuringBackend
programs: null  # plain, your own copy of the julia folder, or a folder with models.jl or NAME.jl
