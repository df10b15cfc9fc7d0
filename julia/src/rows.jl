# A sum over rows whose gradient reads the data once, however many parameters there are.
#
# The rule below knows only that eta is linear in the parameters. It differentiates the summand
# automatically, so an edit to the likelihood in models.jl needs no edit here.

const BLOCK = 1024  # rows; a block stays in the cache between its two products
const RowDual = Dual{ForwardDiff.Tag{:row,Float64},Float64,1}

"The last pass over the rows. Every chunk of one gradient asks for the same point."
mutable struct Pass
    f::Any
    intercept::Float64
    beta::Vector{Float64}
    total::Float64
    d_intercept::Float64
    d_beta::Vector{Float64}
    block::Vector{Float64}
end

"""
    Rows(x, y, w, keep=true)

The rows that are in `keep` and have a positive weight. They remember their last gradient, so
give each chain its own copy.
"""
struct Rows
    x::Matrix{Float64}
    y::Vector{Int}
    w::Vector{Float64}
    pass::Pass

    function Rows(x::AbstractMatrix, y::AbstractVector, w::AbstractVector, keep=true)
        kept, features = findall(keep .& (w .> 0)), size(x, 2)
        pass = Pass(nothing, NaN, zeros(features), NaN, NaN, zeros(features), zeros(BLOCK))
        return new(x[kept, :], y[kept], w[kept], pass)
    end
end

"""
    sum_rows(f, rows, intercept, beta)

Σᵢ `f(etaᵢ, yᵢ, wᵢ)`, where `eta = intercept .+ x * beta`.
"""
sum_rows(f::F, rows::Rows, intercept, beta) where {F} = plain_sum(f, rows, intercept, beta)

function plain_sum(f::F, rows::Rows, intercept, beta) where {F}
    return sum(f.(intercept .+ rows.x * beta, rows.y, rows.w))
end

function sum_rows(f::F, rows::Rows, intercept, beta::AbstractVector{ChunkDual}) where {F}
    # A closure may hold parameters of its own, whose derivatives the rule would lose.
    Base.issingletontype(F) || return plain_sum(f, rows, intercept, beta)
    pass, offset = rows.pass, convert(ChunkDual, intercept)
    same_beta = length(beta) == length(pass.beta) && all(splat(same_value), zip(beta, pass.beta))
    if !(pass.f === f && same_value(offset, pass.intercept) && same_beta)
        pass_over!(f, rows, value(offset), beta)
    end
    slopes = pass.d_intercept * partials(offset)
    for (d_beta, coefficient) in zip(pass.d_beta, beta)
        slopes += d_beta * partials(coefficient)
    end
    return ChunkDual(pass.total, slopes)
end

same_value(dual::ChunkDual, number::Float64) = value(dual) === number

function pass_over!(f::F, rows::Rows, intercept::Float64, beta) where {F}
    (; x, y, w, pass) = rows
    length(beta) == size(x, 2) || throw(DimensionMismatch("beta needs one value a feature"))
    pass.f = nothing  # Nothing is remembered if f throws.
    pass.beta .= value.(beta)
    fill!(pass.d_beta, 0)
    total = d_intercept = 0.0
    for range in Iterators.partition(eachindex(y), BLOCK)
        x_block, block = view(x, range, :), view(pass.block, 1:length(range))
        mul!(block, x_block, pass.beta)
        for (j, i) in enumerate(range)
            term = convert(RowDual, f(RowDual(intercept + block[j], Partials((1.0,))), y[i], w[i]))
            total += value(term)
            d_intercept += partials(term, 1)
            block[j] = partials(term, 1)
        end
        mul!(pass.d_beta, transpose(x_block), block, true, true)
    end
    pass.f, pass.intercept, pass.total, pass.d_intercept = f, intercept, total, d_intercept
    return nothing
end
