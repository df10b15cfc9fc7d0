"Binary and ordinal logistic regression with a weighted likelihood, in Turing."
module WeightedModels

using ADTypes: ADTypes
using AbstractPPL: AbstractPPL
using AdvancedHMC: AdvancedHMC as AHMC
using ForwardDiff: ForwardDiff, Dual, Partials, partials, value
using LinearAlgebra: I, dot, mul!
using LogExpFunctions: log1mexp
using PrecompileTools: @compile_workload
using Random: Xoshiro
using Turing
using Turing: DynamicPPL, LogDensityProblems

include("problem.jl")
include("chunks.jl")
include("rows.jl")
include("models.jl")
include("nuts.jl")
include("sampling.jl")
include("tasks.jl")
include("workload.jl")

end
