"""The statements in which planners write their steps."""

from collections.abc import Iterable

from imagegen.parts.model import Channel
from imagegen.plan.expressions import Expr
from imagegen.plan.notation import parse
from imagegen.plan.steps import Each, If, Let, Phase, Routine, Section, Step


def let(assignment: str, why: str = "") -> Let:
    name, value = assignment.split(" = ", 1)
    return Let(name, parse(value), why)


def when(test: Expr, *steps: Step) -> If:
    return If(parse(test), steps)


def each(channels: Iterable[Channel], *steps: Step) -> Each:
    return Each(tuple(channel.name for channel in channels), steps)


def routine(signature: str, why: str, *steps: Step) -> Routine:
    """`signature` is the name, and then any parameters."""
    name, *parameters = signature.split()
    return Routine(name, why, steps, tuple(parameters))


def section(phase: Phase, title: str, *steps: Step, when: Expr = 1) -> Section:
    return Section(phase, title, steps, parse(when))
