# The weighted binary model written the plain way: a broadcast over rows.

@model function make_model(data)
    intercept ~ Normal(0, data.intercept_sd)
    if data.shrinkage == 1
        mu ~ Normal(0, data.mu_sd)
        sigma ~ truncated(Normal(0, data.sigma_sd); lower=0)
        beta ~ filldist(Laplace(mu, sigma; check_args=false), data.D)
    else
        beta ~ filldist(Normal(0, data.beta_sd), data.D)
    end
    @addlogprob! sum(data.w .* logpdf.(BernoulliLogit.(intercept .+ data.x * beta), data.y))
end
