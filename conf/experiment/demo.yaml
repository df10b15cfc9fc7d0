# @package _global_
skip_unavailable: true
hydra:
  sweeper:
    params:
      dataset: simulated,fish
      weighting: none,inverse_frequency
      backend: glob(*)
