_target_: harness.models.weightings.Column
column: ??? # the column that holds each row's weight
