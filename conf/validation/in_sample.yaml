_target_: harness.execution.validation.InSample
group: null # a column; rows that share its value are resampled together
