"""Run one of `probe`'s plans, where a refusal is an answer and not the end."""

from collections.abc import Collection
from typing import NamedTuple

from imagegen.plan.model import DRIVEN, HANDLED, LOOKING, Plan, Values
from imagegen.station.runner import Run, Wires
from imagegen.station.stop import Problem, Stop


class Outcome(NamedTuple):
    values: Values
    problem: Problem | None


def attempt(
    plan: Plan, wires: Wires, *, driven: bool = False, expecting: Collection[str] = ()
) -> Outcome:
    """Raises Stop for a cause that is not expected. With no pin, the bank that shows is bank 0."""
    run = Run(plan, wires, {DRIVEN: int(driven), HANDLED[0]: 1, HANDLED[1]: int(driven)})
    try:
        run.execute(LOOKING)
    except Stop as stop:
        if stop.problems[0].cause not in expecting:
            raise
        return Outcome(run.values, stop.problems[0])
    return Outcome(run.values, None)
