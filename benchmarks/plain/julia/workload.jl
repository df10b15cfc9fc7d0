# The plain version has no precompile workload: each model is compiled when it is first used.
