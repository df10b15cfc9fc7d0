_target_: harness.core.weights.Unweighted
