_target_: harness.models.weightings.EffectiveNumber
beta: 0.99 # 0 is no weighting; towards 1 it nears inverse frequency
