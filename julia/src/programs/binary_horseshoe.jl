include("_priors.jl")

@model function make_model(data, rows=Rows(data.x, data.y, data.w))
    intercept ~ Normal(0, data.intercept_sd)
    tau ~ half(Normal(0, data.tau_sd))
    z ~ filldist(Normal(), data.D)
    lambda ~ filldist(half(Cauchy()), data.D)
    beta = horseshoe(data, tau, lambda, z)
    @addlogprob! sum_rows(weighted_logit, rows, intercept, beta)
end
