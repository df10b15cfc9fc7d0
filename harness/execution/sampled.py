"""One finished fit."""

from dataclasses import dataclass, field

from harness.analysis.diagnostics import Summary
from harness.core.posterior import Posterior


@dataclass(frozen=True, eq=False, kw_only=True)
class Sampled:
    """`problem_hash` is equal for fits that should agree. `timings` are in seconds."""

    backend: str
    problem_hash: str
    posterior: Posterior = field(repr=False)
    parameters: Summary = field(repr=False)
    diagnostics: dict[str, float]
    density_residual: float
    timings: dict[str, float]
    versions: dict[str, str]
    # Where and when it ran, which tells whether other fits disturbed its timings.
    host: str
    started: float
    finished: float
    # `peak_megabytes`, and `other_load`: the share of its cores that other work took
    usage: dict[str, float] = field(default_factory=dict)
    cached: bool = False
    # The posterior's file, if it has been to or from a cache. Writing one again is slow.
    netcdf: bytes | None = field(default=None, repr=False)
