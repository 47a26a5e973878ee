"""A plan as a numbered list of steps, for people and for spreadsheets."""

import csv
import io
from collections.abc import Iterator
from typing import NamedTuple

from imagegen.findings.wording import printable
from imagegen.plan.expressions import Expr, as_c
from imagegen.plan.model import Plan
from imagegen.plan.steps import Burn, Let, Probe, Read, Require, Section, Select, Step, Write


class Line(NamedTuple):
    step: int
    phase: str
    section: str
    when: str
    kind: str
    address: str
    bytes: str
    wait_us: int
    detail: str
    reason: str


def plan_as_text(plan: Plan) -> str:
    text, heading = [], ""
    for line in _lines(plan):
        title = f"{line.phase.upper()}: {line.section}" + (
            f"  [if {line.when}]" if line.when else ""
        )
        if title != heading:
            text += ["", heading := title]
        wait = f"wait {line.wait_us} us" if line.wait_us else ""
        action = "  ".join(
            filter(None, (f"{line.address} {line.bytes}".strip(), line.detail, wait))
        )
        text.append(printable(f"{line.step:5}  {line.kind:8}{action:64}  # {line.reason}"))
    return "\n".join(text[1:])


def plan_as_csv(plan: Plan) -> str:
    def as_text(cell: object) -> object:
        """A spreadsheet would run a cell that starts like a formula."""
        is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if is_formula else cell

    output = io.StringIO()
    rows = [Line._fields, *([as_text(cell) for cell in line] for line in _lines(plan))]
    csv.writer(output, lineterminator="\n").writerows(rows)
    return output.getvalue()


def show_bytes(data: tuple[Expr, ...]) -> str:
    return " ".join(
        f"0x{byte:02X}" if isinstance(byte, int) else f"{{{as_c(byte)}}}" for byte in data
    )


def _lines(plan: Plan) -> Iterator[Line]:
    steps = ((section, step) for section in plan.sections for step in section.steps)
    return (_line(number, section, step) for number, (section, step) in enumerate(steps, 1))


def _line(number: int, section: Section, step: Step) -> Line:
    address = data = ""
    if isinstance(step, Write | Probe | Read | Burn):
        address, data = f"0x{step.address:02X}", show_bytes(step.data)
    return Line(
        step=number,
        phase=section.phase,
        section=section.title,
        when="" if section.when == 1 else as_c(section.when),
        kind=type(step).__name__.lower(),
        address=address,
        bytes=data,
        wait_us=getattr(step, "wait_us", 0),
        detail=_detail(step),
        reason=step.why,
    )


def _detail(step: Step) -> str:
    match step:
        case Select():
            return f"BKSEL = {step.bank}"
        case Probe():
            return f"count in {step.into}"
        case Read():
            names = dict.fromkeys((step.into[0], step.into[-1]))
            return f"{2 * len(step.into)} bytes into {' .. '.join(names)}"
        case Let():
            return f"{step.name} = {as_c(step.value)}"
        case Require():
            return f"{step.rule.name}({', '.join(map(as_c, step.arguments))})"
        case Burn():
            return f"unless {as_c(step.unless)}"
    return ""
