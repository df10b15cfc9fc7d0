# The gradient against plain ForwardDiff. tests/backends/turing runs this in a worker.
using Test
using Turing
using Turing: DynamicPPL, LogDensityProblems, Random
using WeightedModels
using WeightedModels: ChunkDual, Partials, Problem, Rows, WIDTH, partials, sum_rows
using WeightedModels: model_for, sampled_density

function example(; K, shrinkage, rows=40, features=3, spread=1.0)
    rng = Random.Xoshiro(1)
    y = rand(rng, K == 2 ? (0:1) : (1:K), rows)
    w = rand(rng, rows) .* (rand(rng, rows) .> 0.2)
    return Problem(; x=spread * randn(rng, rows, features), y, w, K, shrinkage)
end

function test_gradient(data, points)
    model = model_for(data)
    ours = sampled_density(model)
    plain = LogDensityFunction(
        model,
        DynamicPPL.getlogjoint_internal,
        DynamicPPL.LinkAll();
        adtype=AutoForwardDiff(; chunksize=1),
    )
    for point in points(LogDensityProblems.dimension(ours))
        density, gradient = LogDensityProblems.logdensity_and_gradient(ours, point)
        wanted_density, wanted_gradient = LogDensityProblems.logdensity_and_gradient(plain, point)
        @test isfinite(density) && all(isfinite, gradient)
        @test density ≈ wanted_density rtol = 1e-12
        @test gradient ≈ wanted_gradient rtol = 1e-11
    end
end

"Points that differ in one place only, which a remembered pass must not mistake for each other."
function neighbours(n)
    start = randn(Random.Xoshiro(2), n)
    return [[start, zeros(n)]; [start + (1:n .== i) for i in 1:n]]
end

@testset "WeightedModels" begin
    @testset "K = $K, shrinkage = $shrinkage" for K in (2, 3, 14), shrinkage in (false, true)
        test_gradient(example(; K, shrinkage), neighbours)
        # Several blocks of rows, and several chunks of parameters.
        test_gradient(example(; K, shrinkage, rows=3000, features=30), n -> neighbours(n)[1:2])
        # Classes with no rows.
        test_gradient(example(; K, shrinkage, rows=1), neighbours)

        extreme = example(; K, shrinkage, features=1)
        extreme.x .= 800 .* sign.(extreme.x)
        test_gradient(extreme, n -> [ones(n), -ones(n)])
    end

    @testset "the slope at eta = 0" begin
        slope(y) = WeightedModels.ForwardDiff.derivative(0.0) do eta
            WeightedModels.weighted_logit(eta, y, 3.0)
        end
        @test (slope(0), slope(1)) == (-1.5, 1.5)
    end

    @testset "a scale that rounds to zero rejects the step" begin
        density = sampled_density(model_for(example(; K=2, shrinkage=true)))
        point = [0, 0, -800.0, 1, 1, 1]
        @test !isfinite(first(LogDensityProblems.logdensity_and_gradient(density, point)))
    end

    @testset "the rule follows the summand" begin
        rows = Rows([1.0; 2.0;;], [0, 1], [1.0, 1.0])
        seeded = ChunkDual(3.0, Partials(ntuple(j -> Float64(j == 1), WIDTH)))
        slope(f) = partials(sum_rows(f, rows, 0.0, [seeded]), 1)
        @test slope((eta, y, w) -> eta) == 3
        @test slope((eta, y, w) -> eta^2) == 30
        @test slope((eta, y, w) -> eta * seeded) == 18
    end
end
