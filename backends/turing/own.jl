# A user's model.jl, for own_program.py. Arrays travel as flat vectors of Float64.
module Own

using LinearAlgebra: Cholesky, LowerTriangular, PosDefException, SingularException
using Random: Xoshiro
using Turing
using Turing: DynamicPPL, LogDensityProblems
using Turing.DynamicPPL: LinkAll, OnlyAccsVarInfo, RawValueAccumulator, UnlinkAll
using Turing.Inference: AdvancedHMC

# In the order of `STATS` in arrays.py.
const STATISTICS = (
    :log_density,
    :hamiltonian_energy,
    :acceptance_rate,
    :step_size,
    :tree_depth,
    :n_steps,
    :numerical_error,
)
# What a model throws at a point that it cannot take, as opposed to a mistake in it.
const Rejection = Union{DomainError,PosDefException,SingularException,ArgumentError,InexactError}

"What `make_model` is given. It answers to `data.y`, `data[:y]` and `data[\"y\"]`."
struct Data{T<:NamedTuple}
    values::T
end

function Base.getproperty(data::Data, name::Symbol)
    values = getfield(data, :values)
    return haskey(values, name) ? getfield(values, name) : error("the data have no key '$name'")
end
Base.getindex(data::Data, name) = getproperty(data, Symbol(name))

"`parameters` and `derived` hold one value of each quantity, which gives its shape and type."
struct Program
    model::DynamicPPL.Model
    density::LogDensityFunction
    parameters::NamedTuple
    derived::NamedTuple
end

"Call `f`. An error becomes one message that starts with the user's file and line."
function located(path::String, f, arguments...)
    message = try
        return invokelatest(f, arguments...)
    catch problem
        explain(path, problem, catch_backtrace())
    end
    return error(message)
end

function explain(path, problem, backtrace)
    problem isa CompositeException && return explain(path, first(problem.exceptions), backtrace)
    if problem isa TaskFailedException
        return explain(path, last(current_exceptions(problem.task))...)
    end
    frames = filter(frame -> dirname(string(frame.file)) == dirname(path), stacktrace(backtrace))
    place = isempty(frames) ? path : "$(frames[1].file):$(frames[1].line)"
    while problem isa LoadError
        place, problem = "$(problem.file):$(problem.line)", problem.error
    end
    text = sprint(showerror, problem; context=:limit => true)
    # A syntax error's message is a picture of the code, with the cause at the end of an arrow.
    problem isa Meta.ParseError && (text = "syntax error: " * last(split(text, "── ")))
    return "$place: $text"
end

"`layout` has a line for each of the data: its name, `int` or `real`, and its size."
function load(path::String, layout::String, flat::Vector{Float64})
    stop = 0
    data = map(split(layout, '\n'; keepempty=false)) do line
        name, type, lengths... = split(line, '\t')
        size = Tuple(parse.(Int, lengths))
        stop += prod(size)
        array = Vector{type == "int" ? Int : Float64}(flat[(stop - prod(size) + 1):stop])
        Symbol(name) => isempty(size) ? only(array) : reshape(array, size)
    end
    user = Core.eval(Main, :(module $(gensym(:Program)) using Turing end))
    Base.include(user, path)
    return invokelatest(build, user, Data((; data...)))
end

function build(user::Module, data::Data)
    isdefined(user, :make_model) || error("it defines no make_model(data)")
    model = user.make_model(data)
    model isa DynamicPPL.Model || error("make_model returned $(typeof(model)), not a Turing model")
    rng = Xoshiro(1)
    start = start_of(rng, model)
    parameters = quantities(model, InitFromParams(start, nothing), false)
    isempty(parameters) && error("it has no parameters")
    everything = quantities(model, InitFromParams(start, nothing), true)
    priors = gather(model, OnlyAccsVarInfo(DynamicPPL.PriorDistributionAccumulator()), start)
    discrete = [n for (n, d) in pairs(DynamicPPL.get_priors(priors)) if d isa DiscreteDistribution]
    isempty(discrete) || error("discrete parameters are not supported: ", join(discrete, ", "))
    linked = gather(model, OnlyAccsVarInfo(DynamicPPL.VectorValueAccumulator()), start, LinkAll())
    density = LogDensityFunction(model, DynamicPPL.getlogjoint, linked)
    return Program(model, density, parameters, Base.structdiff(everything, parameters))
end

"A point at which the model runs. A draw from a wide prior often overflows, so it is not one."
function start_of(rng, model; tries=100)
    try
        accumulators = OnlyAccsVarInfo(RawValueAccumulator(false))
        _, result = DynamicPPL.init!!(rng, model, accumulators, InitFromUniform(), LinkAll())
        return DynamicPPL.get_raw_values(result)
    catch problem
        (problem isa Rejection && tries > 1) || rethrow()
    end
    return start_of(rng, model; tries=tries - 1)
end

"The values on the left of `~`, and of `:=` if `derived`, by name."
function quantities(model, strategy, derived::Bool, transform=UnlinkAll())
    accumulators = OnlyAccsVarInfo(RawValueAccumulator(derived))
    _, result = DynamicPPL.init!!(model, accumulators, strategy, transform)
    return NamedTuple(DynamicPPL.densify!!(DynamicPPL.get_raw_values(result)))
end

"A value as one array, as Stan has it: a Cholesky's lower factor, and outer indices first."
numbers(value::Real) = fill(value)
numbers(value::Cholesky) = Matrix(value.L)
numbers(value::AbstractArray{<:Real}) = Array(value)
function numbers(value::AbstractArray)
    whole, outer = stack(numbers, value), ndims(value)
    return permutedims(whole, circshift(1:ndims(whole), outer))
end
numbers(value) = error("every variable must be a number or a whole array, with no submodel prefix")

"The inverse of `numbers`, for a value like `example`."
like(example::Real, array) = only(array)
like(example::Cholesky, array) = Cholesky(LowerTriangular(Matrix(array)))
like(example::AbstractArray{<:Real}, array) = Array(array)
function like(example::AbstractArray, array)
    inner = ntuple(_ -> :, ndims(array) - ndims(example))
    return [like(example[i], array[i, inner...]) for i in CartesianIndices(example)]
end

function describe(program::Program, derived::Bool)
    values = derived ? program.derived : program.parameters
    lines = (join((name, size(numbers(value))...), '\t') for (name, value) in pairs(values))
    return join(lines, '\n')
end

free_size(program::Program) = LogDensityProblems.dimension(program.density)

function unless_rejected(f, otherwise)
    try
        return f()
    catch problem
        return problem isa Rejection ? otherwise : rethrow()
    end
end

function constrain(program::Program, free::Vector{Float64})
    return unless_rejected(Float64[]) do
        strategy = DynamicPPL.InitFromVector(free, program.density)
        values = quantities(program.model, strategy, false, LinkAll())
        foldl(append!, (numbers(values[name]) for name in keys(program.parameters)); init=Float64[])
    end
end

"What `accumulator` gathers from a run of the model at the point `values`."
function gather(model, accumulator, values, transform=UnlinkAll())
    strategy = InitFromParams(values, nothing)
    return last(DynamicPPL.init!!(model, accumulator, strategy, transform))
end

function unflatten(program::Program, flat::Vector{Float64})
    stop = 0
    return map(program.parameters) do example
        shape = size(numbers(example))
        stop += prod(shape)
        like(example, reshape(flat[(stop - prod(shape) + 1):stop], shape))
    end
end

function unconstrain(program::Program, flat::Vector{Float64})
    return unless_rejected(Float64[]) do
        accumulator = OnlyAccsVarInfo(DynamicPPL.VectorParamAccumulator(program.density))
        result = gather(program.model, accumulator, unflatten(program, flat), LinkAll())
        Vector{Float64}(DynamicPPL.get_vector_params(result))
    end
end

function log_density(program::Program, flat::Vector{Float64})
    return unless_rejected(NaN) do
        result = gather(program.model, OnlyAccsVarInfo(), unflatten(program, flat))
        Float64(DynamicPPL.getlogjoint(result))
    end
end

"For each draw of each chain, the `STATISTICS` and then the quantities that `names` lists."
function run_nuts(program::Program, names, seed, chains, warmup, draws, target, max_depth, dense)
    metricT = dense ? AdvancedHMC.DenseEuclideanMetric : AdvancedHMC.DiagEuclideanMetric
    run = sample(
        Xoshiro(seed),
        program.model,
        NUTS(warmup, target; max_depth, metricT),
        MCMCThreads(),
        draws,
        chains;
        discard_initial=warmup + 1,  # The initial point counts as a draw.
        chain_type=Any,
        progress=false,
        verbose=false,
    )
    table, wanted = Float64[], Symbol.(split(names, '\n'))
    for chain in run, draw in chain
        append!(table, values(draw.stats[STATISTICS]))
        found = NamedTuple(DynamicPPL.densify!!(draw.params))
        foreach(name -> append!(table, numbers(found[name])), wanted)
    end
    return table
end

end
