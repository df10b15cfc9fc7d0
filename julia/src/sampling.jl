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

"For each draw of each chain, the `STATISTICS` and then the parameters."
function run_nuts(
    data, chains::Int, warmup::Int, draws::Int, target::Float64, max_depth::Int, seed::Int
)
    nuts = NUTS(warmup, target; max_depth, adtype=ADTYPE)
    table = Float64[]
    for chain in with_model(run_chains, data, nuts, chains, draws, seed), draw in chain
        append_draw!(table, draw, parameter_sizes(data))
    end
    return table
end

function run_chains(model, nuts, chains, draws, seed)
    return sample(
        Xoshiro(seed),
        model,
        nuts,
        MCMCThreads(),
        draws,
        chains;
        # The initial point counts as a draw. Without the 1, the first kept draw is still adapting.
        discard_initial=nuts.n_adapts + 1,
        chain_type=Any,
        progress=false,
        verbose=false,
    )
end

function append_draw!(table, draw, sizes::NamedTuple)
    append!(table, values(draw.stats[STATISTICS]))
    for (name, wanted) in pairs(sizes)
        found = get(draw.params.data, name) do
            error("the model has no parameter named $name")
        end
        size(found) == wanted || error("$name has size $(size(found)) in the model, not $wanted")
        append!(table, found)
    end
end

"The log density, with no Jacobian, at each of the points that follow each other in `flat`."
function log_density(data, flat::Vector{Float64})
    sizes = parameter_sizes(data)
    columns = eachcol(reshape(flat, sum(prod, sizes), :))
    return with_model(log_joints, data, [unflatten_point(column, sizes) for column in columns])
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

"Compile all that `run_nuts` and `log_density` need, and check the gradient."
function warm_up(data)
    table = run_nuts(data, 1, 1, 1, 0.8, 1, 1)
    log_density(data, table[(length(STATISTICS) + 1):end])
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
