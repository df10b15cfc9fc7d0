"""The Stan programs in `stan/`, on CmdStan and on stanli."""

from backends.stan.cmdstan import StanBackend
from backends.stan.stanli import StanliBackend

__all__ = ["StanBackend", "StanliBackend"]
