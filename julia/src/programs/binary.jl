# `binary_normal` and `binary_shrinkage` are in models.jl, with the code that they share.
make_model(data) = WeightedModels.model_for(WeightedModels.Problem(data))
