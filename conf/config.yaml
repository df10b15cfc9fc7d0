defaults:
  - dataset: simulated
  - model: auto
  - weighting: inverse_frequency
  - backend: stanli
  - sampler: default
  - validation: in_sample
  - _self_
  - experiment: null
  - override hydra/output: store
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

threshold: 0.5 # a probability, `prevalence` or `cutpoint`
calibration: none # or `corrected`: divide the class weights out of the probabilities
intervals: posterior # or `sandwich`
seed: 1

# These hold for a whole sweep.
output: null # the folder for results.json and the report; null is Hydra's folder, in the store
skip_unavailable: false # true: a backend that cannot run is shown, but is no failure
cache: true # false: sample again, and keep nothing
repeats: 1 # above 1: time every fit this many times, each with the next seed, and with no cache
replicates: null # a number: summarise that many data sets (simulated) or splits (real)
batch: null # replicates in one job of a launcher; null makes at most 20 jobs
cores: null # cores for one fit's chains, or for replicates; null shares out all that there are
time_limit: null # seconds that a backend may take to start, to compile or to sample

hydra:
  sweeper:
    params: {} # a ready sweep, like `seed: 1,2`
