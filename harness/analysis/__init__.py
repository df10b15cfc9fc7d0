"""Pure functions on arrays: predictions, metrics, diagnostics and agreement."""
