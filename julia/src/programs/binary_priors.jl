include("_priors.jl")

make_model(data) = data.shrinkage == 1 ? with_shrinkage(data) : all_normal(data)

@model function all_normal(data, rows=Rows(data.x, data.y, data.w))
    intercept ~ Normal(0, data.intercept_sd)
    beta ~ product_distribution(Normal.(data.prior_mean, data.prior_sd))
    @addlogprob! sum_rows(weighted_logit, rows, intercept, beta)
end

@model function with_shrinkage(data, rows=Rows(data.x, data.y, data.w))
    intercept ~ Normal(0, data.intercept_sd)
    mu ~ Normal(0, data.mu_sd)
    sigma ~ half(Normal(0, data.sigma_sd))
    beta ~ filldist(Flat(), data.D)
    @addlogprob! named_or_laplace(data, beta, mu, sigma)
    @addlogprob! sum_rows(weighted_logit, rows, intercept, beta)
end
