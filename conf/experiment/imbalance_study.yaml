# @package _global_
# Weighting against its rivals, on the design of Carriero et al. 2025. See docs/imbalance.md.
defaults:
  - override /dataset: carriero
  - override /validation: fresh

replicates: 200
sampler:
  chains: 2
  draws: 500
hydra:
  sweeper:
    params:
      dataset.prevalence: 0.5,0.2,0.02
      +experiment/arm: none,prevalence,undersample,oversample,smote,weighted,repaired
