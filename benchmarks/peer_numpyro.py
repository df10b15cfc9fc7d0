"""The peer: the weighted binary model as a NumPyro user would write it, in a bare script.

    python benchmarks/peer_numpyro.py DATA.npz SEED

NumPyro is no dependency of wlbench, so this imports nothing of ours, and runs under any Python
that has it. It prints its sampling time, compilation included, and saves its draws.
"""

import sys
import time

import jax
import numpy as np
import numpyro
from numpyro import distributions as dist
from numpyro.infer import MCMC, NUTS

numpyro.set_host_device_count(4)
numpyro.enable_x64()


def model(x: np.ndarray, y: np.ndarray, w: np.ndarray) -> None:
    intercept = numpyro.sample("intercept", dist.Normal(0, 10))
    beta = numpyro.sample("beta", dist.Normal(0, 10).expand([x.shape[1]]))
    with numpyro.handlers.scale(scale=w):
        numpyro.sample("y", dist.Bernoulli(logits=intercept + x @ beta), obs=y)


if __name__ == "__main__":
    data = np.load(sys.argv[1])
    kernel = NUTS(model, dense_mass=True)
    chains = MCMC(kernel, num_warmup=1000, num_samples=2000, num_chains=4, progress_bar=False)
    start = time.perf_counter()
    chains.run(
        jax.random.key(int(sys.argv[2])),
        data["x"],
        data["y"],
        data["w"],
        extra_fields=["num_steps"],
    )
    draws = jax.device_get(chains.get_samples(group_by_chain=True))
    print(time.perf_counter() - start)
    np.savez(f"{sys.argv[1]}.draws.npz", **draws, **chains.get_extra_fields(group_by_chain=True))
