# @package _global_
defaults:
  - override /weighting: inverse_frequency

threshold: 0.5
calibration: none
