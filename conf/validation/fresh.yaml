# New rows from a simulated data set's generator.
_target_: harness.execution.validation.Fresh
rows: null # null is ten times as many as are fitted
