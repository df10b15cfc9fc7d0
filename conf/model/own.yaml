_target_: harness.models.own.Own
path: ??? # a folder with model.stan, model.py or model.jl, which are run as code
data: null # a file in CmdStan's JSON; null takes the folder's data.json, or else the table
