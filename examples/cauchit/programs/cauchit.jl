@model function make_model(data)
    level ~ Normal(0, 10)
    slope ~ filldist(Normal(0, data.slope_sd), data.D)
    z = (2 .* data.y .- 1) .* (level .+ data.x * slope)
    @addlogprob! sum(data.w .* log.(atan.(1, .-z)))
end
