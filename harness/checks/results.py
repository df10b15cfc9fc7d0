"""What one conformance check found."""

from dataclasses import dataclass
from typing import Literal

Level = Literal["density", "posterior"]
# `failed` is a wrong answer, `error` is no answer, and `inconclusive` is chains too noisy to tell.
Status = Literal["passed", "failed", "inconclusive", "error", "skipped"]
Finding = tuple[Status, str]


@dataclass(frozen=True, kw_only=True)
class CheckResult:
    """One check of one model. The message gives the size that was measured."""

    model: str
    check: str
    level: Level
    status: Status
    message: str
    seconds: float

    @property
    def is_trouble(self) -> bool:
        """A check is skipped only because of another's trouble, so it adds none."""
        return self.status not in ("passed", "skipped")

    def __str__(self) -> str:
        return f"{self.model}, {self.level} level, {self.check}: {self.message}"
