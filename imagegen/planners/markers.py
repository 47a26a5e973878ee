"""Markers, and the comparisons that every kind of storage shares.

A write also sets the register, and a reload that fails says nothing. So before a reload, every
register gets a marker: a volatile code a step or two from its own. The reload must remove it.

The fields of a word: `first` is its register before the marker, `echo` is the marker read back,
and `stored` is what nonvolatile memory gave. That becomes `held` in the survey, and `after` later.
"""

from imagegen.plan.exits import Exit
from imagegen.plan.notation import rule
from imagegen.plan.steps import Each, Require, Step
from imagegen.planners.job import Job
from imagegen.planners.statements import each, let, when

SAME = rule(
    "differs",
    "held == wanted",
    Exit.READY,
    "holds {held:code}; the spec has {wanted:code}",
)
READS_BACK = rule(
    "reads-back-wrong",
    "after == wanted",
    Exit.FAILED,
    "reads back {after:code} instead of {wanted:code}",
)
# A reply has no checksum, and a probe that lifts in the middle of one gives no error.
READS_ALIKE = rule(
    "unsteady",
    "once == twice",
    Exit.STATION_FAULT,
    "read {once:hex} and then {twice:hex}: check the probes and the supplies",
    variant="reading",
)


def marked(also: str = "") -> Require:
    return rule(
        "no-marker",
        "echo == marker",
        Exit.STATION_FAULT,
        f"did not take a volatile code: check the supplies, the probes and the adapter{also}",
    ).on_word()


def keep_as(job: Job, field: str) -> Each:
    return each(job.channels, let(f"word.{field} = word.stored"))


def each_stated(job: Job, *steps: Step) -> Each:
    """For the words that the spec sets."""
    if all(word.is_stated for word in job.words):
        return each(job.channels, *steps)
    return each(job.channels, when("word.stated", *steps))


def list_changes(job: Job) -> Each:
    return each_stated(job, SAME.on_word())


def compare(job: Job) -> Each:
    return each_stated(job, READS_BACK.on_word())
