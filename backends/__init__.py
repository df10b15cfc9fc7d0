"""One package a language: its backends, and the set-up of its toolchain."""
