"""Markers, and the comparisons that every kind of storage shares.

A write also sets the register, and a reload that fails says nothing. So before a reload, a
register gets a marker: a volatile code a step or two from its own. The reload must remove it.
"""

from imagegen.parts.protocol import TO_OUTPUTS
from imagegen.plan.exits import Exit
from imagegen.plan.expressions import Expr
from imagegen.plan.steps import Let, Require, Rule, Step
from imagegen.planners.job import Job

MARKER = "marker"

SAME = Rule(
    name="same",
    parameters=("held", "wanted"),
    test=("==", "held", "wanted"),
    exit=Exit.READY,
    message=("holds ", ("code", "held"), "; the spec has ", ("code", "wanted")),
    why="list each word that differs from the spec",
)
READS_BACK = Rule(
    name="reads_back",
    parameters=("held", "wanted"),
    test=("==", "held", "wanted"),
    exit=Exit.FAILED,
    message=("reads back ", ("code", "held"), " instead of ", ("code", "wanted")),
    why="nonvolatile memory holds the spec",
)
_MARKED = Rule(
    name="marked",
    parameters=("found", "wanted"),
    test=("==", "found", "wanted"),
    exit=Exit.STATION_FAULT,
    message=("did not take a volatile code: check the supplies and the probes",),
    why="the marker is in the register",
)


ACQUIRED = Rule(
    name="acquired",
    parameters=("found", "placed"),
    test=("!=", "found", "placed"),
    exit=Exit.STATION_FAULT,
    message=("was not reloaded from OTP, so its reading proves nothing: check the supplies",),
    why="the acquire removed the marker",
)


def set_marker(
    job: Job, pointer: int, label: str, near: str, avoid: Expr | None = None, name: str = MARKER
) -> list[Step]:
    """The marker differs from the register's value `near`, and from `avoid`."""
    marker: Expr = ("^", near, 1)
    if avoid is not None:
        marker = ("?", ("==", marker, avoid), ("^", near, 2), marker)
    why = f"set a marker in {label}"
    return [
        Let(name, marker, why),
        job.write(pointer, ("|", TO_OUTPUTS, name), why),
        job.read(pointer, "echo", why),
        _MARKED.on(label, "echo", name),
    ]


def list_changes(job: Job, bank: int) -> list[Require]:
    return [SAME.on(word.label, word.held, wanted) for word, wanted in job.wanted(bank)]


def compare(job: Job, bank: int) -> list[Require]:
    return [READS_BACK.on(word.label, word.after, wanted) for word, wanted in job.wanted(bank)]
