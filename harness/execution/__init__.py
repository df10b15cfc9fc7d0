"""Running fits: worker processes, the fit cache and validation folds."""
