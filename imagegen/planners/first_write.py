"""The unit, or the fixture? The first write of a run is proved before the next goes out.

If it failed, one more is tried. If none has taken, the fixture is the likelier cause.
"""

from imagegen.plan.exits import Exit
from imagegen.plan.notation import parse, rule
from imagegen.plan.steps import If, Require, Step
from imagegen.planners.statements import let, when

TRIES = 2

START: tuple[Step, ...] = (
    let("proved = 0", "a write of this run was seen to take"),
    let("misses = 0", "writes that were seen not to, before that"),
)


def fixture_works(suspect: str, *, excused: str) -> Require:
    return rule(
        "no-write-took",
        "proved or excused",
        Exit.CUT_SHORT,
        f"took, so the fixture is the likelier cause: check {suspect}. Mend it and run this unit "
        "once more; set the unit aside if it fails again where a good one passes",
    ).on("no write", excused=parse(excused))


def prove(suspect: str, *read_back: Step, took: str, missed: str) -> If:
    """Follows each Burn."""
    return when(
        "not proved",
        *read_back,
        let(f"proved = {took}"),
        let(f"misses = misses + ({missed})"),
        fixture_works(suspect, excused=f"misses < {TRIES}"),
    )


def conclude(suspect: str) -> Require:
    """Follows the last Burn, which may have been the only one."""
    return fixture_works(suspect, excused="not misses")
