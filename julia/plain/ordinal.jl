# The weighted ordinal model written the plain way: a broadcast over rows.

using LogExpFunctions: log1mexp, log1pexp

@model function make_model(data)
    cutpoint ~ JointOrderStatistics(Normal(0, data.cutpoint_sd), data.K - 1)
    if data.shrinkage == 1
        mu ~ Normal(0, data.mu_sd)
        sigma ~ truncated(Normal(0, data.sigma_sd); lower=0)
        beta ~ filldist(Laplace(mu, sigma; check_args=false), data.D)
    else
        beta ~ filldist(Normal(0, data.beta_sd), data.D)
    end
    @addlogprob! sum(data.w .* ordinal_logpdf.(data.x * beta, Ref(cutpoint), data.y))
end

# Turing's `OrderedLogistic` subtracts probabilities, and is -Inf far out.
function ordinal_logpdf(eta, cutpoint, k)
    k == 1 && return -log1pexp(eta - cutpoint[1])
    k > length(cutpoint) && return -log1pexp(cutpoint[end] - eta)
    below, above = cutpoint[k - 1], cutpoint[k]
    return log1mexp(below - above) - log1pexp(eta - above) - log1pexp(below - eta)
end
