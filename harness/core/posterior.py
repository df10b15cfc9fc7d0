"""Draws, labelled alike by every backend."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from harness.core.arrays import Floats, Points
from harness.core.errors import BackendError
from harness.core.formats import check_format
from harness.core.parameters import Parameters
from harness.core.task import Task

FORMAT = 1
_SETTING = "sampler_"


@dataclass(frozen=True, eq=False)
class Posterior:
    """`draws` and `stats` are chain × draw xarray data sets, which ArviZ takes as they are."""

    draws: xr.Dataset
    stats: xr.Dataset

    @classmethod
    def from_arrays(
        cls,
        problem: Task,
        parameters: Mapping[str, ArrayLike],
        stats: Mapping[str, ArrayLike],
        notes: Sequence[str] = (),
    ) -> Self:
        """Label arrays whose first two axes are chain and draw.

        `parameters` has the keys of `problem.shapes`. `stats` must hold `diverging`, and may
        hold ArviZ's `lp`, `energy`, `tree_depth`, `n_steps`, `step_size` and `acceptance_rate`.
        It may also hold `log_density`, the sampler's own value less its Jacobian; without
        that, the density check calls `Backend.log_density`. `notes` are lines for the user.
        """
        missing = [name for name in problem.shapes if name not in parameters]
        missing += [] if "diverging" in stats else ["diverging"]
        if missing:
            raise BackendError(f"the backend returned no {', '.join(missing)}")
        chains, draws = np.shape(stats["diverging"])
        index = {"chain": np.arange(chains), "draw": np.arange(draws)}
        variables = {}
        labels: dict[str, object] = {}
        for name, parameter in problem.parameters.items():
            values = np.asarray(parameters[name], dtype=np.float64)
            if values.shape != (wanted := (chains, draws, *parameter.shape)):
                raise BackendError(f"draws of {name} have shape {values.shape}, not {wanted}")
            variables[name] = (("chain", "draw", *parameter.axes), values)
            labels |= {axis: list(names) for axis, names in parameter.axes.items()}
        columns = {
            name: (("chain", "draw"), np.asarray(values, bool if name == "diverging" else None))
            for name, values in stats.items()
        }
        attributes = {"notes": "\n".join(notes)} if notes else {}
        return cls(
            xr.Dataset(variables, {**index, **labels}), xr.Dataset(columns, index, attributes)
        )

    @property
    def notes(self) -> list[str]:
        """What the backend had to say of how it sampled."""
        return str(self.stats.attrs.get("notes", "")).splitlines()

    @property
    def settings(self) -> dict[str, str]:
        """The `metric`, `start` and `warmup` that really ran. Empty if the backend did not say."""
        named = {name: value for name, value in self.stats.attrs.items() if _SETTING in name}
        return {name.removeprefix(_SETTING): str(value) for name, value in named.items()}

    def with_settings(self, **settings: str) -> Self:
        named = {_SETTING + name: value for name, value in settings.items()}
        return replace(self, stats=self.stats.assign_attrs(named))

    def with_derived(self, parameters: Parameters, points: Points) -> Self:
        """With those of `parameters` that were not sampled. Their axes must exist already."""
        leading = self.draws.sizes["chain"], self.draws.sizes["draw"]
        derived = {
            name: (("chain", "draw", *each.axes), points[name].reshape(*leading, *each.shape))
            for name, each in parameters.items()
            if name not in self.draws
        }
        return replace(self, draws=self.draws.assign(derived)) if derived else self

    def only(self, names: Iterable[str]) -> Self:
        return replace(self, draws=self.draws[list(names)])

    def points(self) -> Points:
        """The draws with the chains joined end to end."""
        return {
            str(name): values.to_numpy().reshape(-1, *values.shape[2:])
            for name, values in self.draws.items()
        }

    def scalars(self) -> dict[str, Floats]:
        """A chain × draw array for each number, under a name like `a`, `b[age]` or `c[age,2]`."""
        scalars = {}
        for name, values in self.draws.items():
            array, axes = values.to_numpy(), [values[axis].to_numpy() for axis in values.dims[2:]]
            for place in np.ndindex(array.shape[2:]):
                label = ",".join(str(axis[i]) for axis, i in zip(axes, place, strict=True))
                scalars[f"{name}[{label}]" if place else str(name)] = array[:, :, *place]
        return scalars

    def to_netcdf(self) -> bytes:
        """The bytes of a file that `arviz.from_netcdf` opens."""
        groups = {
            "/": xr.Dataset(attrs={"wlbench_format": FORMAT}),
            "posterior": self.draws,
            "sample_stats": self.stats,
        }
        return bytes(xr.DataTree.from_dict(groups).to_netcdf(engine="h5netcdf"))

    @classmethod
    def load(cls, path: Path | str) -> Self:
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            check_format(tree.attrs.get("wlbench_format"), FORMAT, str(path))
            return cls(*(tree[name].to_dataset().load() for name in ("posterior", "sample_stats")))
