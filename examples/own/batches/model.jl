# Each batch's true potency varies about a common mean, and is measured several times.
using Turing

@model function batches(J, batch, y)
    mu ~ Normal(0, 5)
    τ ~ truncated(Cauchy(0, 1); lower=0)
    σ ~ Exponential(1)
    z ~ filldist(Normal(), J)
    theta := mu .+ τ .* z
    y ~ product_distribution(Normal.(theta[batch], σ))
end

make_model(data) = batches(data.J, data.batch, data.y)
