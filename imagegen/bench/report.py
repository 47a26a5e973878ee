"""What `probe` found."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from imagegen.plan.exits import SIMULATED, Exit

State = Literal["holds", "differs", "untried"]

_VERDICTS = {
    Exit.DONE: "PROBED  no nonvolatile memory was written",
    Exit.DIFFERENT: "DIFFERENT  the spec and the board disagree; nothing was written",
    Exit.USAGE: "STOPPED  nothing was written",
    Exit.STATION_FAULT: "FAULT  nothing was written: check the station, then run again",
}


@dataclass(frozen=True)
class FoundPart:
    a0: int
    part: str | None  # None for a chip that answers and can't be named
    die_revision: int | None = None
    die_id: int | None = None


@dataclass(frozen=True)
class Choice:
    """One thing that the spec states, or that imagegen assumes, held against the board."""

    name: str
    state: State
    detail: str
    line: str | None = None  # what to state in the spec instead
    under: str | None = None  # the key that the line goes under


@dataclass(frozen=True)
class Probing:
    """The outcome of `probe`. In `adapter`, None is what this board could not show."""

    exit: Exit
    adapter: dict[str, bool | None]
    parts: tuple[FoundPart, ...] = ()
    choices: tuple[Choice, ...] = ()
    problems: tuple[str, ...] = ()
    simulated: bool = False

    @property
    def verdict_line(self) -> str:
        return _VERDICTS[self.exit] + (f" ({SIMULATED})" if self.simulated else "")

    def as_dict(self) -> dict[str, Any]:
        return asdict(self) | {"exit": int(self.exit), "message": self.verdict_line}
