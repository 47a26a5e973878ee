"""A whole plan, and the names through which it talks to whatever runs it."""

from dataclasses import dataclass
from typing import NamedTuple

from imagegen.parts.board import Board
from imagegen.parts.scale import Supply
from imagegen.plan.steps import Phase, Require, Rule, Section

# A run is given these, each 0 or 1, and the per-unit values.
DRIVEN = "driven"  # the station can move BKSEL
HANDLED = ("bank0", "bank1")
# A run leaves these behind, beside those of each word.
LOCKED = "locked"
LOCKED_AFTER = "locked_after"

LOOKING: tuple[Phase, ...] = ("identify", "survey")
JUDGING: tuple[Phase, ...] = (*LOOKING, "judge")
BURNING: tuple[Phase, ...] = ("write", "verify", "lock")


class Word(NamedTuple):
    """One channel of one bank. It gets `code`, or a value within `per_unit`, or is left alone."""

    bank: int
    channel: str
    label: str
    code: int | None = None
    per_unit: tuple[int, int] | None = None
    aliases: tuple[str, ...] = ()  # what `--code` may call it, as `option_key` spells that

    @property
    def wanted(self) -> int | str | None:
        return self.name("unit") if self.per_unit else self.code

    @property
    def held(self) -> str:
        return self.name("held")

    @property
    def after(self) -> str:
        return self.name("after")

    @property
    def writes_left(self) -> str:
        return self.name("left")

    def name(self, prefix: str) -> str:
        return f"{prefix}{self.bank}_{self.channel}"


def option_key(name: str) -> str:
    """ASCII capitals with no space or underscore, which `tr` can do in a script as well."""
    return "".join(c.upper() if c.isascii() else c for c in name if c not in " _")


@dataclass(frozen=True)
class Plan:
    """The steps that bring a unit to a spec. Get one from `load_plan`, and treat it as opaque."""

    name: str
    description: str
    spec_sha256: str
    board: Board
    supply: Supply | None  # None for reading a unit whose voltages are not known
    notes: tuple[str, ...]  # how to power and strap the unit
    needs_bksel: bool
    lock: bool | None
    words: tuple[Word, ...]
    sections: tuple[Section, ...]

    @property
    def banks(self) -> list[int]:
        return sorted({word.bank for word in self.words})

    @property
    def rules(self) -> list[Rule]:
        steps = (step for section in self.sections for step in section.steps)
        return list(
            {step.rule.name: step.rule for step in steps if isinstance(step, Require)}.values()
        )
