# @package _global_
defaults:
  - override /weighting: oversample

threshold: 0.5
calibration: none
