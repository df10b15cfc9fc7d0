_target_: harness.execution.validation.PsisLoo
group: null # a column; rows that share its value stay together
