# @package _global_
defaults:
  - override /weighting: none

threshold: prevalence
calibration: none
