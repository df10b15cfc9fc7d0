"""The Turing.jl backend, through juliacall."""

from backends.turing.backend import TuringBackend

__all__ = ["TuringBackend"]
