include("_priors.jl")

@model function make_model(data, classes=classes_of(data))
    cutpoint ~ sorted_normals(data.cutpoint_sd, data.K - 1)
    tau ~ half(Normal(0, data.tau_sd))
    z ~ filldist(Normal(), data.D)
    lambda ~ filldist(half(Cauchy()), data.D)
    beta = horseshoe(data, tau, lambda, z)
    @addlogprob! ordinal_loglikelihood(classes, cutpoint, beta)
end
