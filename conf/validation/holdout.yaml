_target_: harness.execution.validation.Holdout
fraction: 0.25 # the share of rows that is held out
train: null # in place of fraction: how many rows, or groups, are fitted
seed: ${seed}
group: null # a column; rows that share its value stay together
