_target_: harness.models.weightings.Unweighted
