# Runs once, when the package is precompiled. Julia keeps the machine code for later processes.
@compile_workload begin
    Base.CoreLogging.with_logger(Base.CoreLogging.NullLogger()) do
        for K in (2, 3), shrinkage in (false, true)
            y = K == 2 ? [0, 1, 0, 1, 1, 0] : [1, 2, 3, 1, 2, 3]
            scales = (name for name in fieldnames(Problem) if endswith(string(name), "_sd"))
            data = "N int\nD int\nK int\nx real 6 2\ny int 6\nw real 6\nshrinkage int\n"
            data *= join("$name real\n" for name in scales)
            flat = [6; 2; K; range(-1, 1; length=12); y; ones(6); shrinkage; ones(5)]
            parameters = K == 2 ? "intercept real\nbeta real 2" : "beta real 2\ncutpoint real 2"
            parameters *= shrinkage ? "\nmu real\nsigma real" : ""
            try
                warm_up(unflatten_task(K == 2 ? "binary" : "ordinal", data, parameters, flat))
            catch
                # One broken model must not stop the others. It fails again, aloud, when it is used.
            end
        end
    end
end
