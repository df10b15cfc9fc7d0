_target_: harness.models.weightings.Cost
costs: ??? # one a class, in their order or by label: [1,5] or {safe:1,toxic:5}
