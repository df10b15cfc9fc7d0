_target_: harness.models.weightings.InverseFrequency
