"""CmdStan as a toolchain: finding it, installing it, and compiling programs with it."""
