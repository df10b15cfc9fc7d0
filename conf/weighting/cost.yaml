_target_: harness.models.weightings.Cost
costs: ??? # one a class, in the order of the classes, like [1,5]
