# Copy training rows at random, until every class is as large as the commonest.
_target_: harness.models.weightings.Oversample
seed: ${seed}
