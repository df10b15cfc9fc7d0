_target_: harness.core.weights.Cost
costs: ??? # one a class, in the order of the classes, like [1,5]
