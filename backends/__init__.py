"""One module a backend, and the set-up of its toolchain."""
