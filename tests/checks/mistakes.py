"""Mistakes, planted in copies of the real programs."""

import re
import shutil

from backends.pymc import PyMCBackend
from backends.stan import StanliBackend
from harness.core.environment import bundled
from tests.support import need


def edited_stan(folder, *edits, programs=("binary", "ordinal")):
    """stanli on copies of the programs. Each edit is (pattern, replacement), and must apply."""
    folder.mkdir(exist_ok=True)
    for name in ("binary", "ordinal"):
        text = (bundled("stan") / f"{name}.stan").read_text(encoding="utf-8")
        for old, new in edits if name in programs else ():
            text, count = re.subn(old, new, text)
            assert count, f"{name}.stan no longer holds {old!r}"
        (folder / f"{name}.stan").write_text(text, encoding="utf-8")
    return need(StanliBackend(programs=str(folder)))


def other_weights(statement):
    """Edits by which the program uses weights `v` of its own, which start as a copy of `w`."""
    return (
        (r"(?s)transformed data \{.*", lambda rest: re.sub(r"\bw\b", "v", rest[0])),
        (r"transformed data \{", f"transformed data {{\n  vector[N] v = w;\n  {statement}"),
    )


NO_JACOBIAN = """
class Careless(pm.distributions.transforms.Ordered):
    def log_jac_det(self, value, *inputs):
        return 0 * pt.sum(value, axis=-1)
"""


def edited_pymc(folder, name, old, new, more=""):
    """PyMC on a copy of its programs, with one edit to a file, and `more` at its end."""
    path = shutil.copytree(PyMCBackend().folder, folder) / name
    text = path.read_text(encoding="utf-8")
    assert old in text, f"{name} no longer holds {old!r}"
    path.write_text(text.replace(old, new) + more, encoding="utf-8")
    return need(PyMCBackend(programs=str(folder)))
