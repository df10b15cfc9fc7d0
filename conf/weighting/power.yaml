_target_: harness.core.weights.Power
gamma: 0.5 # 0 is no weighting, 1 is inverse frequency
