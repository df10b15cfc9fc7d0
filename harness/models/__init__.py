"""One module a model, and the weightings. Only here does a parameter have a name."""
