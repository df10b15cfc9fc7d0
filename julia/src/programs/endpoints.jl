# Logistic regressions of several endpoints, pooled or separate. endpoints.stan explains z.

using ..WeightedModels: Rows, sum_rows, weighted_logit

function make_model(data)
    rows = [Rows(data.x, data.y, data.w, data.endpoint .== e) for e in 1:(data.E)]
    return data.pooled == 1 ? pooled(data, rows) : separate(data, rows)
end

@model function pooled(data, rows)
    shared ~ product_distribution(Normal.(data.prior_mean, data.prior_sd))
    tau ~ filldist(truncated(Normal(0, data.tau_sd); lower=0), data.D)
    intercept ~ filldist(Normal(0, data.intercept_sd), data.E)
    stretch = sqrt.(1 .+ (tau ./ data.noise_sd) .^ 2)
    z ~ filldist(Flat(), data.D, data.E)
    @addlogprob! -sum(abs2, z ./ stretch) / 2 - data.E * sum(log, stretch)
    @addlogprob! sum_endpoints(rows, intercept, shared .+ tau ./ stretch .* z)
end

@model function separate(data, rows)
    intercept ~ filldist(Normal(0, data.intercept_sd), data.E)
    z ~ filldist(Normal(), data.D, data.E)
    @addlogprob! sum_endpoints(rows, intercept, data.prior_mean .+ data.prior_sd .* z)
end

function sum_endpoints(rows, intercept, beta)
    return sum(e -> sum_rows(weighted_logit, rows[e], intercept[e], beta[:, e]), eachindex(rows))
end
