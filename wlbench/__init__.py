"""The public Python API. Only the names here are promised; docs/python.md describes them."""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from harness.analysis.agreement import Agreement as Agreement
    from harness.checks.results import CheckResult as CheckResult
    from harness.core.backend import Backend as Backend
    from harness.core.errors import BackendError as BackendError
    from harness.core.errors import InputError as InputError
    from harness.core.posterior import Posterior as Posterior
    from harness.core.sampler import Sampler as Sampler
    from harness.models.endpoints import Pooled as Pooled
    from harness.models.endpoints import Separate as Separate
    from harness.models.horseshoe import Horseshoe as Horseshoe
    from harness.models.logistic import Model as Model
    from harness.models.problem import Problem as Problem
    from harness.models.weightings import Cost as Cost
    from harness.models.weightings import EffectiveNumber as EffectiveNumber
    from harness.models.weightings import Power as Power
    from wlbench._backends import get_backend as get_backend
    from wlbench._fitting import Fit as Fit
    from wlbench._fitting import fit as fit
    from wlbench._testing import assert_agree as assert_agree
    from wlbench._testing import check_backend as check_backend
    from wlbench._testing import check_programs as check_programs
    from wlbench._testing import compare as compare

_ours = Path(__file__).parents[1] / "harness" / "__init__.py"
_found = getattr(find_spec("harness"), "origin", None)
if _found and Path(_found).resolve() != _ours.resolve():
    raise ImportError(f"your {_found} hides wlbench's own package `harness`. Rename yours.")

# Each name is imported on first use, so that `import wlbench` costs nothing.
_HOMES = {
    "Agreement": "harness.analysis.agreement",
    "Backend": "harness.core.backend",
    "BackendError": "harness.core.errors",
    "CheckResult": "harness.checks.results",
    "Cost": "harness.models.weightings",
    "EffectiveNumber": "harness.models.weightings",
    "Fit": "wlbench._fitting",
    "Horseshoe": "harness.models.horseshoe",
    "InputError": "harness.core.errors",
    "Model": "harness.models.logistic",
    "Pooled": "harness.models.endpoints",
    "Posterior": "harness.core.posterior",
    "Power": "harness.models.weightings",
    "Problem": "harness.models.problem",
    "Sampler": "harness.core.sampler",
    "Separate": "harness.models.endpoints",
    "assert_agree": "wlbench._testing",
    "check_backend": "wlbench._testing",
    "check_programs": "wlbench._testing",
    "compare": "wlbench._testing",
    "fit": "wlbench._fitting",
    "get_backend": "wlbench._backends",
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'wlbench' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return __all__
