# The posterior is prior × Π p(yᵢ | θ)^wᵢ. Each model takes a `Problem`.

const ADTYPE = AutoFixedChunks()

@model function binary_normal(data, rows=Rows(data.x, data.y, data.w))
    intercept ~ Normal(0, data.intercept_sd)
    beta ~ filldist(Normal(0, data.beta_sd), n_features(data))
    @addlogprob! sum_rows(weighted_logit, rows, intercept, beta)
end

@model function binary_shrinkage(data, rows=Rows(data.x, data.y, data.w))
    intercept ~ Normal(0, data.intercept_sd)
    mu ~ Normal(0, data.mu_sd)
    sigma ~ truncated(Normal(0, data.sigma_sd); lower=0)
    beta ~ filldist(laplace(mu, sigma), n_features(data))
    @addlogprob! sum_rows(weighted_logit, rows, intercept, beta)
end

@model function ordinal_normal(data, classes=Classes(data))
    cutpoint ~ sorted_normals(data.cutpoint_sd, data.K - 1)
    beta ~ filldist(Normal(0, data.beta_sd), n_features(data))
    @addlogprob! ordinal_loglikelihood(classes, cutpoint, beta)
end

@model function ordinal_shrinkage(data, classes=Classes(data))
    cutpoint ~ sorted_normals(data.cutpoint_sd, data.K - 1)
    mu ~ Normal(0, data.mu_sd)
    sigma ~ truncated(Normal(0, data.sigma_sd); lower=0)
    beta ~ filldist(laplace(mu, sigma), n_features(data))
    @addlogprob! ordinal_loglikelihood(classes, cutpoint, beta)
end

# A wild warm-up step can round sigma to zero. That must reject the step, not end the fit.
laplace(mu, sigma) = Laplace(mu, sigma; check_args=false)

# Not `Bijectors.ordered`: Turing first draws from the prior, which there takes n! tries.
sorted_normals(sd, n) = JointOrderStatistics(Normal(0, sd), n)

"One row's term: w log P(y), where y is 0 or 1 and logit P(1) = eta."
weighted_logit(eta, y, w) = w * log_sigmoid(ifelse(y == 1, eta, -eta))

# Not `abs` or `min`, whose automatic derivatives do not add up to 1/2 at zero.
log_sigmoid(z) = ifelse(z < 0, z, zero(z)) - log1p(exp(ifelse(z < 0, z, -z)))

"For each cutpoint, the rows just below it (as 0) and just above it (as 1); and class weights."
struct Classes
    around::Vector{Rows}
    total_weight::Vector{Float64}
end

function Classes((; x, y, w, K)::Problem)
    around = [Rows(x, y .- k, w, k .<= y .<= k + 1) for k in 1:(K - 1)]
    return Classes(around, [sum(w[y .== k]) for k in 1:K])
end

"""
With c = `cutpoint`, P(y ≤ k) = σ(c[k] - eta), and log P(y = k) is

    log σ(c[k] - eta)  +  log σ(eta - c[k-1])  +  log(1 - exp(c[k-1] - c[k]))

less the terms that lack a cutpoint. The first two make a logistic regression at each cutpoint.
This stays finite where `OrderedLogistic`, which subtracts probabilities, gives -Inf.
"""
function ordinal_loglikelihood((; around, total_weight)::Classes, cutpoint, beta)
    total = sum_rows(weighted_logit, around[1], -cutpoint[1], beta)
    for k in 2:length(cutpoint)
        total += sum_rows(weighted_logit, around[k], -cutpoint[k], beta)
        if total_weight[k] > 0
            total += total_weight[k] * log1mexp(cutpoint[k - 1] - cutpoint[k])
        end
    end
    return total
end
