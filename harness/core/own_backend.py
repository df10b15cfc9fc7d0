"""What every language's backend for a user's own programs shares: names, shapes and batches."""

import inspect
import math
from abc import abstractmethod
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from harness.core.backend import Backend
from harness.core.errors import BackendError
from harness.core.files import digest

if TYPE_CHECKING:  # Julia must start before NumPy is imported.
    from harness.core.arrays import Floats, Points
    from harness.core.own import Layout, OwnTask, Program, Shapes
    from harness.core.posterior import Posterior
    from harness.core.sampler import Metric, Sampler


@dataclass
class OwnBackend(Backend):
    """Runs the folder's `file` on the toolchain of `host`.

    Quantities go by their shared names, and without their axes of length one.
    """

    file: ClassVar[str]
    host: Backend

    def __post_init__(self) -> None:
        self._cores = 1
        self._programs: dict[str, Program] = {}

    @abstractmethod
    def load(self, task: "OwnTask") -> "Program":
        """Raise `BackendError`, with the file and line, if it does not compile or run."""

    def metric(self, sampler: "Sampler") -> "Metric":
        return sampler.metric or "diagonal"

    @property
    def dense_name(self) -> str:
        """What the toolchain learns when it is asked for a dense metric."""
        return "dense"

    def quickest(self) -> "OwnBackend":
        """The backend that evaluates this file's density with the least to install and compile."""
        return self

    def program_files(self, task: "OwnTask") -> list[Path]:
        """The program, and the files beside it that it may read in."""
        return sorted(task.folder.glob(f"[!.]*{Path(self.file).suffix}"))

    def program_hash(self, task: "OwnTask") -> str:
        contents = (path.read_bytes() for path in self.program_files(task))
        return digest(self.file, task.names.get(self.file), *contents)

    def why_unavailable(self) -> str | None:
        return self.host.why_unavailable()

    def why_unsupported(self, task: Any) -> str | None:
        return None if (task.folder / self.file).is_file() else f"the folder has no {self.file}"

    def versions(self) -> dict[str, str]:
        return self.host.versions()

    def sources(self) -> list[Path]:
        ours = Path(inspect.getfile(type(self)))
        return [Path(__file__), *sorted(ours.parent.glob("own*.*")), *self.host.sources()]

    def start(self, cores: int) -> None:
        self.host.start(cores)
        self._cores = cores

    def prepare(self, task: Any) -> None:
        self._program(task).prepare(self._kept(task))

    def layout(self, task: "OwnTask") -> "Layout":
        own = self._program(task).layout
        parameters, derived = (self._shapes(task, each) for each in (own.parameters, own.derived))
        return replace(own, parameters=parameters, derived=derived)

    def sample(self, task: Any, sampler: "Sampler") -> "Posterior":
        import numpy as np

        from harness.core.posterior import Posterior

        program, kept = self._program(task), self._kept(task)
        metric = self.metric(sampler)
        resolved = replace(sampler, target_accept=sampler.acceptance(task), metric=metric)
        draws, stats = program.sample(resolved, kept, min(self._cores, sampler.chains))
        # The agreement rule is for continuous quantities.
        usable = [n for n in kept if np.isfinite(draws[n]).all() and (draws[n] % 1).any()]
        own = program.layout.parameters | {name: program.layout.derived[name] for name in usable}
        shared = self._shared(task, own, draws, (sampler.chains, sampler.draws))
        posterior = Posterior.from_arrays(task.with_shapes(self._shapes(task, own)), shared, stats)
        used = self.dense_name if metric == "dense" else metric
        return posterior.with_settings(metric=used, start="random", warmup=str(sampler.warmup))

    def explore(self, task: "OwnTask", sampler: "Sampler") -> "Points":
        program = self._program(task)
        return self._shared(task, program.layout.parameters, program.explore(sampler), (-1,))

    def constrain(self, task: "OwnTask", free: "Floats") -> "Points":
        """NaN where a point overflows."""
        import numpy as np

        program = self._program(task)
        shapes = program.layout.parameters
        lost = {name: np.full(shape, np.nan) for name, shape in shapes.items()}
        rows = [(program.constrain(q) if np.isfinite(q).all() else None) or lost for q in free]
        points = {name: np.array([row[name] for row in rows]) for name in shapes}
        return self._shared(task, shapes, points, (-1,))

    def unconstrain(self, task: "OwnTask", points: "Points") -> "Floats":
        """Points × free numbers. NaN where a point breaks a declared constraint."""
        import numpy as np

        program, rows = self._program(task), self._one_by_one(task, points)
        free = np.full((len(rows), program.free_size), np.nan)
        for i, point in enumerate(rows):
            if all(np.isfinite(values).all() for values in point.values()):
                found = program.unconstrain(point)
                free[i] = found if found is not None and np.isfinite(found).all() else np.nan
        return free

    def evaluate(self, task: "OwnTask", points: "Points") -> tuple["Floats", "Floats"]:
        """The free points, and the log densities. Both are NaN outside the declared support."""
        import numpy as np

        program, free = self._program(task), self.unconstrain(task, points)
        pairs = zip(self._one_by_one(task, points), free, strict=True)
        values = [program.log_density(p, q) if np.isfinite(q).all() else np.nan for p, q in pairs]
        return free, np.array(values)

    def log_density(self, task: Any, points: "Points") -> "Floats":
        return self.evaluate(task, points)[1]

    def _program(self, task: "OwnTask") -> "Program":
        key = digest(str(task.folder), task.fingerprint, self.program_hash(task))
        if key not in self._programs:
            program = self.load(task)
            self._check_names(task, program)
            self._programs[key] = program
        return self._programs[key]

    def _check_names(self, task: "OwnTask", program: "Program") -> None:
        own = [*program.layout.parameters, *program.layout.derived]
        names, path = task.names.get(self.file, {}), task.folder / self.file
        if not program.free_size:
            raise BackendError(f"{path} has no parameters")
        if unknown := [name for name in names if name not in own]:
            raise BackendError(f"names.json maps {unknown[0]}, but {path} has no such quantity")
        shared, count = Counter(names.get(name, name) for name in own).most_common(1)[0]
        if count > 1:
            raise BackendError(f"names.json leaves {path} with two quantities called {shared}")

    def _one_by_one(self, task: "OwnTask", points: "Points") -> list["Points"]:
        """Under the program's own names and shapes."""
        import numpy as np

        names, shapes = task.names.get(self.file, {}), self._program(task).layout.parameters
        return [
            {
                name: points[names.get(name, name)][i].reshape(shape)
                if math.prod(shape)
                else np.zeros(shape)
                for name, shape in shapes.items()
            }
            for i in range(len(next(iter(points.values()))))
        ]

    def _kept(self, task: "OwnTask") -> list[str]:
        names = task.names.get(self.file, {})
        return [n for n in self._program(task).layout.derived if names.get(n, n) in task.kept]

    def _shapes(self, task: "OwnTask", own: "Shapes") -> "Shapes":
        names = task.names.get(self.file, {})
        return {
            names.get(name, name): tuple(length for length in shape if length != 1)
            for name, shape in own.items()
            if math.prod(shape)
        }

    def _shared(
        self, task: "OwnTask", own: "Shapes", values: "Points", leading: tuple[int, ...]
    ) -> "Points":
        return {
            shared: values[name].reshape((*leading, *shape))
            for name in own
            for shared, shape in self._shapes(task, {name: own[name]}).items()
        }
