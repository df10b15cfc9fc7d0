_target_: harness.models.weightings.Power
gamma: 0.5 # 0 is no weighting, 1 is inverse frequency
