"""What CmdStan and stanli share: the programs, their data, and the meaning of their output."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness.core.backend import Backend
from harness.core.environment import bundled
from harness.core.errors import BackendError, require

if TYPE_CHECKING:
    from harness.core.arrays import Floats, Points
    from harness.core.posterior import Posterior
    from harness.core.problem import Problem

PROGRAMS = ("binary.stan", "ordinal.stan")
_INCLUDE = re.compile(r"""^[ \t]*#include[ \t]+(?:"([^"]+)"|<([^>]+)>|(\S+))""", re.MULTILINE)
_STATS = {
    "lp__": ("lp", float),
    "accept_stat__": ("acceptance_rate", float),
    "stepsize__": ("step_size", float),
    "treedepth__": ("tree_depth", int),
    "n_leapfrog__": ("n_steps", int),
    "divergent__": ("diverging", bool),
    "energy__": ("energy", float),
}


@dataclass
class StanProgramBackend(Backend):
    """A backend that runs `binary.stan` and `ordinal.stan`: ours, or those in `programs`."""

    programs: str | None = None

    def __post_init__(self) -> None:
        self._cores = 1
        if self.programs is not None:
            # A worker may run in another folder.
            self.programs = str(Path(self.programs).expanduser().resolve())
            require(
                self.present(),
                f"backend.programs: {self.programs} holds neither {' nor '.join(PROGRAMS)}",
            )

    @property
    def folder(self) -> Path:
        return bundled("stan") if self.programs is None else Path(self.programs)

    def present(self) -> list[Path]:
        """The programs that the folder holds. One is enough for data of its kind."""
        return [self.folder / name for name in PROGRAMS if (self.folder / name).is_file()]

    def program(self, problem: "Problem") -> Path:
        path = self.folder / f"{problem.likelihood}.stan"
        if not path.is_file():
            raise BackendError(f"{path} does not exist, and {problem.likelihood} data needs it")
        return path

    def sources(self) -> list[Path]:
        programs = [file for path in self.present() for file in Source.read(path).files]
        return [*super().sources(), Path(__file__), *programs]


@dataclass(frozen=True)
class Source:
    """A program's text with its `#include` lines filled in, and the files that it came from."""

    text: str
    files: tuple[Path, ...]

    @classmethod
    def read(cls, path: Path, within: tuple[Path, ...] = ()) -> "Source":
        files = [path]
        chain = (*within, path)

        def fill(match: re.Match[str]) -> str:
            included = (chain[0].parent / "".join(match.groups(""))).resolve()
            if included in chain or not included.is_file():
                return match[0]  # The compiler will say what is wrong with it.
            source = cls.read(included, chain)
            files.extend(source.files)
            return source.text

        text = _INCLUDE.sub(fill, path.read_text(encoding="utf-8-sig", errors="replace"))
        return cls(text, tuple(files))


def stan_data(problem: "Problem") -> str:
    """The programs' data block, as JSON. Stan counts ordinal classes from 1."""
    from pydantic_core import to_json  # As exact as `json`, and many times quicker on a large x.

    rows, features = problem.x.shape
    data = {
        "N": rows,
        "D": features,
        "K": problem.n_classes,
        "x": problem.x.tolist(),
        "y": (problem.y if problem.likelihood == "binary" else problem.y + 1).tolist(),
        "w": problem.weights.tolist(),
        "shrinkage": int(problem.model.prior == "shrinkage"),
        **problem.model.scales,
    }
    return to_json(data).decode()


def stan_values(points: "Points") -> Iterator[dict[str, Any]]:
    """Each point as the parameters block declares it, where `mu` and `sigma` are arrays."""
    for index in range(len(points["beta"])):
        values = {name: array[index].tolist() for name, array in points.items()}
        yield values | {name: [values[name]] if name in values else [] for name in ("mu", "sigma")}


def read_parameters(problem: "Problem", names: Sequence[str], table: "Floats") -> "Points":
    """The parameters in a table whose last axis has Stan's column names, such as `beta[1]`."""
    parameters = {}
    for name, shape in problem.shapes.items():
        columns = [i for i, column in enumerate(names) if column.partition("[")[0] == name]
        wanted = shape[0] if shape else 1
        if len(columns) != wanted:
            raise BackendError(f"the program has {len(columns)} values of {name}, not {wanted}")
        parameters[name] = table[..., columns if shape else columns[0]]
    return parameters


def read_posterior(problem: "Problem", names: Sequence[str], table: "Floats") -> "Posterior":
    """Label a chain × draw × column table."""
    from harness.core.posterior import Posterior
    from harness.core.transforms import log_jacobian

    parameters = read_parameters(problem, names, table)
    stats: dict[str, Any] = {
        label: table[..., names.index(column)].astype(kind)
        for column, (label, kind) in _STATS.items()
    }
    stats["log_density"] = stats["lp"] - log_jacobian(parameters)
    return Posterior.from_arrays(problem, parameters, stats)
