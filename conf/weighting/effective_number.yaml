_target_: harness.core.weights.EffectiveNumber
beta: 0.99 # 0 is no weighting; towards 1 it nears inverse frequency
