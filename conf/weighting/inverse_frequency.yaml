_target_: harness.core.weights.InverseFrequency
