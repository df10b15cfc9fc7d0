# @package _global_
# Is weighting better than moving the threshold? Three arms from two fits.
hydra:
  sweeper:
    params:
      +experiment/arm: prevalence,weighted,corrected
