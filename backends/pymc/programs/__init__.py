"""The PyMC programs, a file for each. A copy of this folder runs as `backend.programs`."""
