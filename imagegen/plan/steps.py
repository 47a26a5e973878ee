"""The kinds of step. Each transfer is one write, or one write and then one read.

A name with a dot is a field of a word in the current `bank`: `VCOM.held`, or inside `Each`,
`word.held`.
"""

from collections.abc import Iterable, Iterator
from typing import Any, Literal, NamedTuple

from imagegen.plan.exits import Exit
from imagegen.plan.expressions import Expr, names_in, substitute

Phase = Literal["identify", "survey", "judge", "write", "verify", "lock", "preview"]

# Plain text, or a way to show values: ("number", x), ("hex", x), ("code", x), ("bits", x), or
# ("nearest", x, y) for the code nearest to y that has every bit of x.
MessagePart = str | tuple[Any, ...]


class Select(NamedTuple):
    """Drive BKSEL, and let it settle."""

    bank: Expr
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
    why: str = ""


class Rule(NamedTuple):
    """A test of some parameters, with the exit code and the message for when it fails.

    What is wrong with the unit is gathered, so that all of it is named, and stops the run before
    anything more is sent. A fault of the station stops it at once. Two codes stop nothing: READY
    lists a change to make, and DONE leaves a note.
    """

    name: str
    parameters: tuple[str, ...]
    test: Expr
    exit: Exit
    message: tuple[MessagePart, ...]  # follows the subject
    why: str
    cause: str

    def on(self, subject: str, **arguments: Expr) -> "Require":
        """A parameter that is left out is the run's value of that name."""
        return Require(self, subject, tuple(arguments.get(p, p) for p in self.parameters))

    def on_word(self, owner: str = "word", **arguments: Expr) -> "Require":
        """A parameter that is left out is that field of the word."""
        fields: dict[str, Expr] = {name: f"{owner}.{name}" for name in self.parameters}
        return self.on(f"{owner}.label", **fields | arguments)


class Require(NamedTuple):
    rule: Rule
    subject: str  # text, or a word's label as in `word.label`
    arguments: tuple[Expr, ...]

    @property
    def why(self) -> str:
        return self.rule.why

    def bound(self, expr: Expr) -> Expr:
        """One of the rule's expressions, in the run's own names."""
        arguments = dict(zip(self.rule.parameters, self.arguments, strict=True))
        return substitute(expr, arguments.__getitem__)


class Burn(NamedTuple):
    """The only step that writes nonvolatile memory. It is never repeated, whatever happens."""

    address: int
    data: tuple[Expr, ...]
    wait_us: int
    why: str
    unless: Expr = 0
    cure: str = ""  # for when it is not acknowledged


class If(NamedTuple):
    test: Expr
    steps: tuple["Step", ...]


class Each(NamedTuple):
    """The steps for each of these channels of the current `bank`, which they call `word`."""

    channels: tuple[str, ...]
    steps: tuple["Step", ...]


class Routine(NamedTuple):
    """Steps that a plan takes in several places. A failure in them stops the run at their end."""

    name: str
    why: str
    steps: tuple["Step", ...]
    parameters: tuple[str, ...] = ()

    def __call__(self, *arguments: Expr) -> "Call":
        return Call(self, arguments)


class Call(NamedTuple):
    routine: Routine
    arguments: tuple[Expr, ...]


Transfer = Write | Probe | Read | Burn
Step = Select | Wait | Transfer | Let | Require | If | Each | Call


class Section(NamedTuple):
    phase: Phase
    title: str
    steps: tuple[Step, ...]
    when: Expr = 1


def walk(steps: Iterable[Step]) -> Iterator[Step]:
    """Each step, and those inside it. A routine is entered only once."""
    entered: set[int] = set()
    pending = list(steps)[::-1]
    while pending:
        yield (step := pending.pop())
        if isinstance(step, If | Each):
            pending += step.steps[::-1]
        elif isinstance(step, Call) and id(step.routine) not in entered:
            entered.add(id(step.routine))
            pending += step.routine.steps[::-1]


def expressions_of(step: Step) -> tuple[Expr, ...]:
    match step:
        case Burn():
            return *step.data, step.unless
        case Write() | Probe() | Read():
            return step.data
        case Select():
            return (step.bank,)
        case Let():
            return (step.value,)
        case If():
            return (step.test,)
        case Require() | Call():
            return step.arguments
    return ()


def is_about_word(step: Step) -> bool:
    return any(name.startswith("word.") for expr in expressions_of(step) for name in names_in(expr))
