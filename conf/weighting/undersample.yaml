# Drop training rows at random, until every class is as small as the rarest.
_target_: harness.models.weightings.Undersample
seed: ${seed}
