# NUTS from AdvancedHMC's parts, as Turing's `NUTS` builds it. That one cannot be given a metric.

"Hides the model's type from the sampler, which is then compiled once for all models."
struct AnyDensity
    density::Any
end

density_at(any::AnyDensity, point) = LogDensityProblems.logdensity(any.density, point)::Float64

function gradient_at(any::AnyDensity, point)
    found = LogDensityProblems.logdensity_and_gradient(any.density, point)
    return found::Tuple{Float64,Vector{Float64}}
end

"`inverse_metric` is a flat matrix or a diagonal. If it is empty, warm-up learns one."
struct Settings
    warmup::Int
    draws::Int
    target::Float64
    max_depth::Int
    metric::String  # dense or diagonal
    inverse_metric::Vector{Float64}
end

function metric_for((; metric, inverse_metric)::Settings, n::Int)
    dense = metric == "dense"
    kind = dense ? AHMC.DenseEuclideanMetric : AHMC.DiagEuclideanMetric
    isempty(inverse_metric) && return kind(n)
    return kind(dense ? reshape(inverse_metric, n, n) : inverse_metric)
end

"The unconstrained draws of one chain, and their statistics."
function run_chain(rng, density::AnyDensity, start::Vector{Float64}, settings::Settings)
    (; warmup, draws, target, max_depth) = settings
    metric = metric_for(settings, length(start))
    hamiltonian = AHMC.Hamiltonian(
        metric, Base.Fix1(density_at, density), Base.Fix1(gradient_at, density)
    )
    step = AHMC.find_good_stepsize(rng, hamiltonian, start)
    # Stan's rule. Turing's own misses U-turns where the metric fits well, and doubles the work.
    stopping = AHMC.StrictGeneralisedNoUTurn(max_depth, 1000.0)
    kernel = AHMC.HMCKernel(AHMC.Trajectory{AHMC.MultinomialTS}(AHMC.Leapfrog(step), stopping))
    adaptor = AHMC.StepSizeAdaptor(target, step)
    if isempty(settings.inverse_metric)
        adaptor = AHMC.StanHMCAdaptor(AHMC.MassMatrixAdaptor(metric), adaptor)
    end
    arguments = (rng, hamiltonian, kernel, start, warmup + draws, adaptor, warmup)
    return AHMC.sample(arguments...; drop_warmup=true, verbose=false)
end

"As Turing starts a chain: uniform on the unconstrained scale, until the gradient is finite."
function random_start(rng, density)
    for _ in 1:1000
        point = rand(rng, density, InitFromUniform())
        log_density, gradient = LogDensityProblems.logdensity_and_gradient(density, point)
        isfinite(log_density) && all(isfinite, gradient) && return point
    end
    return error("failed to find valid initial parameters in 1000 tries")
end
