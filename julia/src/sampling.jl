# What Python calls. Arrays travel as flat vectors of Float64.
#
# `data` is a `ProgramTask` or a `Problem`: anything with `model_for` and `parameter_sizes`.

const STATISTICS = (
    :log_density,  # with the Jacobian
    :hamiltonian_energy,
    :acceptance_rate,
    :step_size,
    :tree_depth,
    :n_steps,
    :numerical_error,
)

function model_for(data::Problem)
    data.K == 2 && return data.shrinkage ? binary_shrinkage(data) : binary_normal(data)
    return data.shrinkage ? ordinal_shrinkage(data) : ordinal_normal(data)
end

# `invokelatest` keeps the compiler from working through every model when one is wanted.
with_model(f, data, arguments...) = invokelatest(f, model_for(data), arguments...)

"The density that NUTS explores: on the unconstrained scale, with the Jacobian."
function sampled_density(model)
    return LogDensityFunction(
        model, DynamicPPL.getlogjoint_internal, DynamicPPL.LinkAll(); adtype=ADTYPE
    )
end

"""
For each draw of each chain, the `STATISTICS` and then the parameters.

`starts` holds each chain's unconstrained starting point, or is empty for random ones.
`options` are the fields of `Settings`.
"""
function run_nuts(data, chains::Int, seed::Int, starts::Vector{Float64}, options...)
    seeds, settings = rand(Xoshiro(seed), UInt64, chains), Settings(options...)
    running = @sync map(1:chains) do chain
        start = reshape(starts, :, chains)[:, chain]
        # Each has a model of its own, since rows remember their last gradient.
        Threads.@spawn with_model(chain_table, data, data, Xoshiro(seeds[chain]), start, settings)
    end
    return reduce(vcat, [fetch(task)::Vector{Float64} for task in running])
end

function chain_table(model, data, rng, start, settings)
    density, table = sampled_density(model), Float64[]
    start = isempty(start) ? random_start(rng, density) : start
    for (point, stats) in zip(run_chain(rng, AnyDensity(density), start, settings)...)
        append!(table, values(stats[STATISTICS]))
        append_parameters!(table, DynamicPPL.ParamsWithStats(point, density), parameter_sizes(data))
    end
    return table
end

function append_parameters!(table, draw, sizes::NamedTuple)
    for (name, wanted) in pairs(sizes)
        found = get(draw.params.data, name) do
            error("the model has no parameter named $name")
        end
        size(found) == wanted || error("$name has size $(size(found)) in the model, not $wanted")
        append!(table, found)
    end
end

"The points that follow each other in `flat`."
function read_points(data, flat::Vector{Float64})
    sizes = parameter_sizes(data)
    columns = eachcol(reshape(flat, sum(prod, sizes), :))
    return [unflatten_point(column, sizes) for column in columns]
end

"The log density, with no Jacobian, at each point."
log_density(data, flat::Vector{Float64}) = with_model(log_joints, data, read_points(data, flat))

"Each point as the sampler holds it: in the model's order, and under its transforms."
unconstrain(data, flat::Vector{Float64}) = with_model(linked, data, read_points(data, flat))

function linked(model, points)
    density = sampled_density(model)
    return reduce(vcat, [rand(density, InitFromParams(point, nothing)) for point in points])
end

# The sampler's numbers take another path through `sum_rows`, and that is the one to check.
as_sampled(values) = ADTYPE isa AutoFixedChunks ? convert.(ChunkDual, values) : values

function log_joints(model, points)
    return map(points) do point
        try
            # With no fallback, a parameter of some other name is an error, not a random draw.
            accumulators = DynamicPPL.OnlyAccsVarInfo()
            strategy = InitFromParams(map(as_sampled, point), nothing)
            _, result = DynamicPPL.init!!(model, accumulators, strategy, DynamicPPL.UnlinkAll())
            Float64(value(DynamicPPL.getlogjoint(result)))
        catch problem
            problem isa DomainError ? -Inf : rethrow()  # Outside the support, Turing throws.
        end
    end
end

"Compile all that the functions above need, and check the model and its gradient."
function warm_up(data)
    with_model(model -> DynamicPPL.check_model(model; error_on_failure=true), data)
    none = Float64[]
    table = run_nuts(data, 1, 1, none, 1, 1, 0.8, 1, "diagonal", none)
    point = table[(length(STATISTICS) + 1):end]
    log_density(data, point)
    start = unconstrain(data, point)
    unit = Matrix(1.0I, length(start), length(start))
    for (metric, given) in (("dense", none), ("dense", vec(unit)), ("diagonal", one.(start)))
        run_nuts(data, 1, 1, start, 1, 1, 0.8, 1, metric, given)
    end
    ADTYPE isa AutoFixedChunks && with_model(check_gradient, data)
    return nothing
end

"Throw unless the rule of `sum_rows` gives what plain ForwardDiff gives, along a random line."
function check_gradient(model)
    density, rng = sampled_density(model), Xoshiro(1)
    point = rand(rng, density, InitFromUniform())
    direction = randn(rng, length(point))
    ours, gradient = LogDensityProblems.logdensity_and_gradient(density, point)
    line = Dual{ForwardDiff.Tag{:line,Float64}}.(point, direction)
    plain = LogDensityProblems.logdensity(density, line)
    isfinite(value(plain)) || return nothing  # No evidence either way.
    slack = 1e-8 * (1 + dot(abs.(gradient), abs.(direction)))
    same_slope = abs(dot(gradient, direction) - partials(plain, 1)) <= slack
    if !(same_slope && isapprox(ours, value(plain); rtol=1e-9, atol=1e-9))
        error("the derivative rule in rows.jl disagrees with plain ForwardDiff: edit both or neither")
    end
    return nothing
end

"A function that evaluates the gradient `n` times, and returns the seconds that it took."
gradient_timer(data) = Base.Fix1(time_gradients, with_model(sampled_density, data))

function time_gradients(density, n::Int)
    # The point must move, or `sum_rows` would remember the answer.
    points = [0.1 * randn(Xoshiro(seed), LogDensityProblems.dimension(density)) for seed in 1:8]
    LogDensityProblems.logdensity_and_gradient(density, last(points))
    return @elapsed for i in 1:n
        LogDensityProblems.logdensity_and_gradient(density, points[mod1(i, length(points))])
    end
end
