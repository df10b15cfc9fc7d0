"""What a backend sees: a task, its parameters, the sampler's settings, and the posterior."""
