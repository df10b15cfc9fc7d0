# The simulated example of Lazic's paper: 100 rows, 13 of them positive.
_target_: harness.datasets.named.PaperSimulated
standardize: false  # the paper fits the raw x1 and x2
