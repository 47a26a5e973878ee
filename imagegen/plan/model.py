"""A whole plan, and the names through which it talks to whatever runs it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from imagegen.parts.board import Board
from imagegen.parts.scale import Supply
from imagegen.plan.steps import Call, Phase, Require, Routine, Rule, Section, Step, walk

# A run is given these, each 0 or 1, and each word's `facts`.
DRIVEN = "driven"  # the station can move BKSEL
HANDLED = ("bank0", "bank1")
# A run leaves these behind, beside those of each word.
LOCKED = "locked"
LOCKED_AFTER = "locked_after"
DIE_REVISION = "die_revision"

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
    pointer: int = 0
    blank: int = 0

    @property
    def is_stated(self) -> bool:
        return self.code is not None or self.per_unit is not None

    @property
    def facts(self) -> dict[str, int]:
        """The fields that are known before a run. The station gives a per-unit word's `wanted`."""
        known = {"pointer": self.pointer, "blank": self.blank, "stated": int(self.is_stated)}
        known |= {} if self.per_unit else {"wanted": self.code or 0}
        return {self.name(name): value for name, value in known.items()}

    @property
    def key(self) -> str:
        """Its name in a record."""
        return f"bank{self.bank}.{self.channel}"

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


class Values(dict[str, int]):
    """A run's values by plain name. A name with a dot is looked up in the current word or bank."""

    channel = ""

    def plain(self, name: str) -> str:
        owner, _, field = name.partition(".")
        channel = self.channel if owner == "word" else owner
        return f"{field}{self['bank']}_{channel}" if field else name

    def __missing__(self, name: str) -> int:
        if "." not in name:
            raise KeyError(name)
        return self[self.plain(name)]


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
    stored_digest: str = field(default="", compare=False)  # if it came from a file
    older_text: str = field(default="", compare=False, repr=False)  # if that is of an older format

    @property
    def banks(self) -> list[int]:
        return sorted({word.bank for word in self.words})

    @property
    def steps(self) -> list[Step]:
        """Every step once, wherever it stands."""
        return list(walk(step for section in self.sections for step in section.steps))

    @property
    def rules(self) -> list[Rule]:
        return list(dict.fromkeys(step.rule for step in self.steps if isinstance(step, Require)))

    @property
    def routines(self) -> list[Routine]:
        return list(dict.fromkeys(step.routine for step in self.steps if isinstance(step, Call)))
