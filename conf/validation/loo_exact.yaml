_target_: harness.execution.validation.ExactLoo
group: null # a column; rows that share its value stay together
