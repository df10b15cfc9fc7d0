# @package _global_
defaults:
  - override /weighting: none

threshold: 0.5
calibration: none
