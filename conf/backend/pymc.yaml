_target_: backends.pymc.PyMCBackend
programs: null  # plain, or a folder with your own binary.py and ordinal.py
nuts: nutpie  # or pymc, for its own sampler
