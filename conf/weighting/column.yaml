_target_: harness.core.weights.Column
column: ??? # the column that holds each row's weight
