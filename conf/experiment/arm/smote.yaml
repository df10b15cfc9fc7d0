# @package _global_
defaults:
  - override /weighting: smote

threshold: 0.5
calibration: none
