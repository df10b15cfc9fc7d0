# @package _global_
defaults:
  - override /weighting: inverse_frequency

threshold: prevalence
calibration: corrected
intervals: sandwich
