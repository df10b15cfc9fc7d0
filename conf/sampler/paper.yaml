# The paper's settings for DILI.
defaults:
  - default
  - _self_

chains: 5
target_accept: 0.95
