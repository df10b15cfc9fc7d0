# The plain way to write the weighted models: a broadcast over rows, and Turing's default AD.

using LogExpFunctions: log1pexp
using Turing: Bijectors

const ADTYPE = AutoForwardDiff()

@model function binary_normal(data)
    intercept ~ Normal(0, data.intercept_sd)
    beta ~ filldist(Normal(0, data.beta_sd), size(data.x, 2))
    @addlogprob! sum(data.w .* logpdf.(BernoulliLogit.(intercept .+ data.x * beta), data.y))
end

@model function binary_shrinkage(data)
    intercept ~ Normal(0, data.intercept_sd)
    mu ~ Normal(0, data.mu_sd)
    sigma ~ truncated(Normal(0, data.sigma_sd); lower=0)
    beta ~ filldist(Laplace(mu, sigma; check_args=false), size(data.x, 2))
    @addlogprob! sum(data.w .* logpdf.(BernoulliLogit.(intercept .+ data.x * beta), data.y))
end

@model function ordinal_normal(data)
    cutpoint ~ Bijectors.ordered(MvNormal(zeros(data.K - 1), data.cutpoint_sd^2 * I))
    beta ~ filldist(Normal(0, data.beta_sd), size(data.x, 2))
    @addlogprob! sum(data.w .* ordinal_logpdf.(data.x * beta, Ref(cutpoint), data.y))
end

@model function ordinal_shrinkage(data)
    cutpoint ~ Bijectors.ordered(MvNormal(zeros(data.K - 1), data.cutpoint_sd^2 * I))
    mu ~ Normal(0, data.mu_sd)
    sigma ~ truncated(Normal(0, data.sigma_sd); lower=0)
    beta ~ filldist(Laplace(mu, sigma; check_args=false), size(data.x, 2))
    @addlogprob! sum(data.w .* ordinal_logpdf.(data.x * beta, Ref(cutpoint), data.y))
end

function ordinal_logpdf(eta, cutpoint, k)
    k == 1 && return -log1pexp(eta - cutpoint[1])
    k > length(cutpoint) && return -log1pexp(cutpoint[end] - eta)
    below, above = cutpoint[k - 1], cutpoint[k]
    return log1mexp(below - above) - log1pexp(eta - above) - log1pexp(below - eta)
end
