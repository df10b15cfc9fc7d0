# Probit regression with a weighted likelihood. wlbench supplies the table and its weights.
using Turing

@model function probit(x, signs, w)
    intercept ~ Normal(0, 5)
    beta ~ filldist(Normal(0, 2.5), size(x, 2))
    eta = intercept .+ x * beta
    @addlogprob! sum(w .* logcdf.(Normal(), signs .* eta))
end

make_model(data) = probit(data.x, 2 .* data.y .- 1, data.w)
