defaults:
  - auto
  - _self_

prior: shrinkage
