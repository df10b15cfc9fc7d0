"""
The data of the models in models.jl. Binary labels are 0 and 1, and ordinal labels run from 1 to `K`.
A weight may be zero, and a class may have no rows.

One concrete type serves all data, so new data compiles nothing.
"""
Base.@kwdef struct Problem
    x::Matrix{Float64}  # rows × features
    y::Vector{Int}
    w::Vector{Float64}
    K::Int
    shrinkage::Bool
    intercept_sd::Float64 = 10.0
    cutpoint_sd::Float64 = 20.0
    beta_sd::Float64 = 10.0
    mu_sd::Float64 = 2.0
    sigma_sd::Float64 = 0.2
end

function Problem(data::NamedTuple)
    return Problem(; (name => data[name] for name in fieldnames(Problem))...)
end

n_features(data::Problem) = size(data.x, 2)

"How Python sends a problem to a folder with no programs/, as those of 0.1.0 are."
function unflatten_problem(x::V, y::V, w::V, scales::V, K::Int, shrinkage::Bool) where {V<:Vector}
    return Problem(reshape(x, length(y), :), y, w, K, shrinkage, scales...)
end

"Each parameter's name and size, in the order in which they travel to and from Python."
function parameter_sizes(data::Problem)
    beta = (n_features(data),)
    sizes = data.K == 2 ? (; intercept=(), beta) : (; beta, cutpoint=(data.K - 1,))
    return data.shrinkage ? (; sizes..., mu=(), sigma=()) : sizes
end

"The parameters that one column holds, by name."
function unflatten_point(column::AbstractVector, sizes::NamedTuple)
    stop = 0
    return map(sizes) do size
        stop += prod(size)
        isempty(size) ? column[stop] : reshape(column[(stop - prod(size) + 1):stop], size)
    end
end
