"""One package a language: its backends, and the set-up of its toolchain."""

import harness.released  # noqa: F401  Keeps moved names importable.
