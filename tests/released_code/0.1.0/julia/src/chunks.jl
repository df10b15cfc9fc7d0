"""
ForwardDiff with chunks of one fixed width, padded with zeros.

`AutoForwardDiff` fits the width to the number of parameters. The width is part of the numbers'
type, so data with another number of features would compile the model and the sampler again.
"""
struct AutoFixedChunks <: ADTypes.AbstractADType end

const WIDTH = 12
const ChunkDual = Dual{ForwardDiff.Tag{AutoFixedChunks,Float64},Float64,WIDTH}

struct PreparedChunks{F,C<:Tuple}
    f::F
    context::C
    duals::Vector{ChunkDual}
    gradient::Vector{Float64}
end

function AbstractPPL.prepare(::AutoFixedChunks, f, x::AbstractVector{<:Real}; context=(), kw...)
    return PreparedChunks(f, context, similar(x, ChunkDual), similar(x, Float64))
end

function AbstractPPL.value_and_gradient!!(prepared::PreparedChunks, x::AbstractVector{<:Real})
    (; f, context, duals, gradient) = prepared
    duals .= x
    result = zero(ChunkDual)
    for chunk in Iterators.partition(eachindex(x), WIDTH)
        for (slot, i) in enumerate(chunk)
            duals[i] = ChunkDual(x[i], Partials(ntuple(j -> Float64(j == slot), Val(WIDTH))))
        end
        result = convert(ChunkDual, f(duals, context...))
        for (slot, i) in enumerate(chunk)
            gradient[i] = partials(result, slot)
            duals[i] = x[i]
        end
    end
    return value(result), gradient
end
