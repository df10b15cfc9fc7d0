_target_: backends.pymc.PyMCBackend
nuts: nutpie  # or pymc, for its own sampler
