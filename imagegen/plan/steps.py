"""The kinds of step. Each transfer is one write, or one write and then one read."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from imagegen.plan.exits import Exit
from imagegen.plan.expressions import Expr

Phase = Literal["identify", "survey", "judge", "write", "verify", "lock", "preview"]

# Plain text, or a way to show values: ("number", x), ("hex", x), ("code", x), ("bits", x), or
# ("nearest", x, y) for the code nearest to y that has every bit of x.
MessagePart = str | tuple[Any, ...]


class Select(NamedTuple):
    """Drive BKSEL, and let it settle."""

    bank: int
    wait_us: int
    why: str


class Wait(NamedTuple):
    wait_us: int
    why: str


class Write(NamedTuple):
    """Bytes that change nothing nonvolatile."""

    address: int
    data: tuple[Expr, ...]
    wait_us: int
    why: str


class Probe(NamedTuple):
    """Send bytes that may go unacknowledged. A "yes" adds 1 to `into`; a "no" starts the wait."""

    address: int
    data: tuple[Expr, ...]
    into: str
    wait_us: int
    why: str


class Read(NamedTuple):
    """Send bytes, then read one two-byte word into each name."""

    address: int
    data: tuple[Expr, ...]
    into: tuple[str, ...]
    mask: int
    why: str


class Let(NamedTuple):
    name: str
    value: Expr
    why: str


class Rule(NamedTuple):
    """A test of some parameters, with the exit code and the message for when it fails.

    Failures with one exit code are gathered, so that all are named, and stop the run before
    anything more is sent. A rule whose code is READY stops nothing: it lists a change to make.
    """

    name: str
    parameters: tuple[str, ...]
    test: Expr
    exit: Exit
    message: tuple[MessagePart, ...]  # follows the subject
    why: str

    def on(self, subject: str, *arguments: Expr) -> "Require":
        return Require(self, subject, arguments)


class Require(NamedTuple):
    rule: Rule
    subject: str
    arguments: tuple[Expr, ...]

    @property
    def why(self) -> str:
        return self.rule.why


class Burn(NamedTuple):
    """The only step that writes nonvolatile memory. It is never repeated, whatever happens."""

    address: int
    data: tuple[Expr, ...]
    unless: Expr
    wait_us: int
    why: str


Step = Select | Wait | Write | Probe | Read | Let | Require | Burn


class Section(NamedTuple):
    phase: Phase
    title: str
    steps: tuple[Step, ...]
    when: Expr = 1


def expressions_of(step: Step) -> Iterator[Expr]:
    if isinstance(step, Write | Probe | Read | Burn):
        yield from step.data
    if isinstance(step, Burn):
        yield step.unless
    elif isinstance(step, Let):
        yield step.value
    elif isinstance(step, Require):
        yield from step.arguments
