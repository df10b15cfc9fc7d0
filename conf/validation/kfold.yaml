_target_: harness.execution.validation.KFold
folds: 5
seed: ${seed}
group: null # a column; rows that share its value stay together
