include("_priors.jl")

make_model(data) = data.shrinkage == 1 ? with_shrinkage(data) : all_normal(data)

@model function all_normal(data, classes=classes_of(data))
    cutpoint ~ sorted_normals(data.cutpoint_sd, data.K - 1)
    beta ~ product_distribution(Normal.(data.prior_mean, data.prior_sd))
    @addlogprob! ordinal_loglikelihood(classes, cutpoint, beta)
end

@model function with_shrinkage(data, classes=classes_of(data))
    cutpoint ~ sorted_normals(data.cutpoint_sd, data.K - 1)
    mu ~ Normal(0, data.mu_sd)
    sigma ~ half(Normal(0, data.sigma_sd))
    beta ~ filldist(Flat(), data.D)
    @addlogprob! named_or_laplace(data, beta, mu, sigma)
    @addlogprob! ordinal_loglikelihood(classes, cutpoint, beta)
end
