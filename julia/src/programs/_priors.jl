# What the programs with named priors share. Each includes this file.

using ..WeightedModels: Classes, Rows, laplace, ordinal_loglikelihood, sorted_normals
using ..WeightedModels: sum_rows, weighted_logit

"The log prior of beta: Normal where it is named, and Laplace where it is not."
function named_or_laplace(data, beta, mu, sigma)
    return sum(eachindex(beta)) do d
        own, shrunk = Normal(data.prior_mean[d], data.prior_sd[d]), laplace(mu, sigma)
        data.named[d] == 1 ? logpdf(own, beta[d]) : logpdf(shrunk, beta[d])
    end
end

"beta under the horseshoe, or under a coefficient's own prior where it is named."
function horseshoe(data, tau, lambda, z)
    return map(eachindex(z)) do d
        scale = tau * lambda[d]
        sd = data.named[d] == 1 ? data.prior_sd[d] : scale / sqrt(1 + (scale / data.slab_sd)^2)
        data.prior_mean[d] + sd * z[d]
    end
end

half(distribution) = truncated(distribution; lower=0)
classes_of(data) = Classes(WeightedModels.Problem(; data.x, data.y, data.w, data.K, shrinkage=false))
