"""The PyMC programs in `programs/`, on nutpie or on PyMC's own sampler."""

from backends.pymc.backend import PyMCBackend

__all__ = ["PyMCBackend"]
