"""A backend from outside the package: the four models in NumPyro.

pip install numpyro
wlbench check backend=numpyro --config-dir examples/numpyro_backend

NumPyro is imported inside the methods, so that only the worker process pays for it.
"""

from dataclasses import dataclass
from importlib.metadata import version
from importlib.util import find_spec
from typing import Any, ClassVar

import numpy as np

from wlbench import Backend, Posterior, Problem, Sampler


@dataclass
class NumPyroBackend(Backend):
    name: ClassVar[str] = "numpyro"

    def why_unavailable(self) -> str | None:
        return None if find_spec("numpyro") else "NumPyro is missing: run `pip install numpyro`"

    def versions(self) -> dict[str, str]:
        return {package: version(package) for package in ("numpyro", "jax")}

    def start(self, cores: int) -> None:
        import jax

        jax.config.update("jax_enable_x64", True)  # Single precision fails the density checks.
        self._run = jax.jit(self.run_chain, static_argnums=range(6))
        self._evaluate = jax.jit(self.evaluate, static_argnums=range(2))

    def sample(self, problem: Problem, sampler: Sampler) -> Posterior:
        import jax

        settings = (sampler.warmup, sampler.draws, sampler.max_treedepth)
        static = (
            problem.model.prior,
            problem.n_classes,
            *settings,
            sampler.acceptance(problem.model),
        )
        keys = jax.random.split(jax.random.key(sampler.seed), sampler.chains)
        chains = [self._run(*static, self.data(problem), key) for key in keys]
        parameters, stats = jax.tree.map(lambda *arrays: np.stack(arrays), *chains)
        return Posterior.from_arrays(problem, parameters, stats)

    def log_density(self, problem: Problem, points: dict[str, np.ndarray]) -> np.ndarray:
        static = (problem.model.prior, problem.n_classes)
        return np.asarray(self._evaluate(*static, self.data(problem), points))

    @staticmethod
    def data(problem: Problem) -> dict[str, Any]:
        return {"x": problem.x, "y": problem.y, "weights": problem.weights, **problem.model.scales}

    @staticmethod
    def model(prior: str, classes: int, data: dict[str, Any]) -> None:
        import jax.numpy as jnp
        import numpyro
        from jax.nn import log_sigmoid
        from numpyro import distributions as dist

        x, y = data["x"], data["y"]
        if prior == "normal":
            coefficient = dist.Normal(0, data["beta_sd"])
        else:
            mu = numpyro.sample("mu", dist.Normal(0, data["mu_sd"]))
            sigma = numpyro.sample("sigma", dist.HalfNormal(data["sigma_sd"]))
            coefficient = dist.Laplace(mu, sigma)
        eta = x @ numpyro.sample("beta", coefficient.expand([x.shape[1]]))

        if classes == 2:
            cuts = -numpyro.sample("intercept", dist.Normal(0, data["intercept_sd"]))[None]
        else:
            ordered = dist.ImproperUniform(dist.constraints.ordered_vector, (), (classes - 1,))
            cuts = numpyro.sample("cutpoint", ordered)
            numpyro.factor("cutpoint_prior", dist.Normal(0, data["cutpoint_sd"]).log_prob(cuts))

        # On the log scale, because a difference of two probabilities rounds to zero far out.
        not_above = jnp.where(y < classes - 1, log_sigmoid(jnp.append(cuts, 0)[y] - eta), 0)
        above_last = jnp.where(y > 0, log_sigmoid(eta - jnp.append(0, cuts)[y]), 0)
        width = jnp.pad(jnp.log(-jnp.expm1(-jnp.diff(cuts))), 1)[y]
        numpyro.factor("likelihood", data["weights"] @ (not_above + above_last + width))

    @classmethod
    def run_chain(
        cls,
        prior: str,
        classes: int,
        warmup: int,
        draws: int,
        max_treedepth: int,
        acceptance: float,
        data: dict[str, Any],
        key: Any,
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        from numpyro.infer import MCMC, NUTS

        kernel = NUTS(
            lambda: cls.model(prior, classes, data),
            target_accept_prob=acceptance,
            max_tree_depth=max_treedepth,
        )
        chain = MCMC(kernel, num_warmup=warmup, num_samples=draws, progress_bar=False)
        chain.run(key)
        return chain.get_samples(), {"diverging": chain.get_extra_fields()["diverging"]}

    @classmethod
    def evaluate(
        cls, prior: str, classes: int, data: dict[str, Any], points: dict[str, Any]
    ) -> Any:
        import jax
        from numpyro.infer.util import log_density

        arguments = (prior, classes, data)
        return jax.vmap(lambda point: log_density(cls.model, arguments, {}, point)[0])(points)
