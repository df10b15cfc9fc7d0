# Runs once, when the package is precompiled. Julia keeps the machine code for later processes.
@compile_workload begin
    Base.CoreLogging.with_logger(Base.CoreLogging.NullLogger()) do
        for K in (2, 3), shrinkage in (false, true)
            y = K == 2 ? [0.0, 1, 0, 1, 1, 0] : [1.0, 2, 3, 1, 2, 3]
            x = collect(range(-1, 1; length=2 * length(y)))
            try
                warm_up(unflatten_problem(x, y, ones(length(y)), ones(5), K, shrinkage))
            catch
                # One broken model must not stop the others. It fails again, aloud, when it is used.
            end
        end
    end
end
