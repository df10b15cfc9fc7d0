"""The PyMC model. A copy of this folder runs as `backend.programs`."""
