# @package hydra
# A new folder in the store for each command. `store:` is WLBENCH_HOME.
run:
  dir: ${store:}/sweeps/${now:%Y-%m-%d_%H-%M-%S_%f}
sweep:
  dir: ${store:}/sweeps/${now:%Y-%m-%d_%H-%M-%S_%f}
  subdir: ${hydra.job.num}
