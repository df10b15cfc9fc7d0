# @package _global_
defaults:
  - override /weighting: undersample

threshold: 0.5
calibration: none
