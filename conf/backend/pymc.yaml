_target_: backends.pymc.PyMCBackend
programs: null  # a folder with your own model.py
nuts: nutpie  # or pymc, for its own sampler
