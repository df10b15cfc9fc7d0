"""The `dataset` config group."""
