"""Pure functions: predictions, metrics, diagnostics, and a sweep's verdicts and effects."""
