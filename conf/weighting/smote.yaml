# Make new training rows between neighbours, until every class is as large as the commonest.
_target_: harness.models.weightings.Smote
neighbors: 5 # or all the others of its class, if they are fewer
seed: ${seed}
