defaults:
  - auto
  - _self_

prior: normal
