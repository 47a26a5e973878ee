"""Assemble NAME.burn.sh."""

import re
import textwrap
from itertools import groupby
from pathlib import Path

from imagegen.findings.wording import printable
from imagegen.plan.document import plan_digest
from imagegen.plan.exits import AFTER_A_WRITE, BEFORE_A_WRITE, ONE_BANK, VERDICTS, Exit
from imagegen.plan.expressions import names_in
from imagegen.plan.model import BURNING, Plan
from imagegen.plan.steps import Let, expressions_of
from imagegen.script.options import setup_lines, take_code_function, usage_lines
from imagegen.script.statements import indented, quoted, rule_function, section_lines
from imagegen.version import __version__

_EXITS = [code for code in Exit if code is not Exit.DIFFERENT]


def plan_as_script(plan: Plan) -> str:
    used = _names_used(plan)
    definitions = [
        *_banner("This spec's options, verdicts and rules"),
        *_scale(plan),
        "usage() {",
        *indented(f"printf '%s\\n' {quoted(line)}" for line in usage_lines(plan)),
        "}",
        "",
        *take_code_function(plan),
        "",
        *_verdict_function(plan),
        *(line for rule in plan.rules for line in ("", *rule_function(rule))),
    ]
    procedure = [
        *_banner("Options"),
        'parse_options "$@"',
        *setup_lines(plan, used),
        "claim_bus",
        *_phases(plan, used),
        "finish 0",
    ]
    body = "\n".join([*definitions, *procedure])
    helpers = [*_banner("Helpers, the same in every burn script"), _helpers_for(body)]
    opening = "{ # Nothing runs until the closing brace is read, so a cut-off copy can't burn."
    return "\n".join(["#!/bin/sh", opening, *_header(plan), *helpers, body, "}", ""])


def _header(plan: Plan) -> list[str]:
    lines = [
        "",
        f"Burn script for {plan.name}, built by imagegen {__version__}. Edit the spec, not this.",
        "",
        *([f"About: {plan.description}"] if plan.description else []),
        f"Part: {plan.board.describe()}",
        f"Spec SHA-256: {plan.spec_sha256}",
        f"Plan digest:  {plan_digest(plan)}",
        "",
        *(line for note in plan.notes for line in textwrap.wrap(note, 94, subsequent_indent="  ")),
        "",
        *usage_lines(plan),
        "",
        "It needs i2ctransfer, sleep and tr. With flock, it also keeps a second run off the bus.",
        "Below, `pause` and `burn_unless` take microseconds; bytes follow the 7-bit address.",
        "The last line of output is the verdict. Exit codes:",
        *("  {}  {:11} {}".format(code.value, *VERDICTS[code]) for code in _EXITS),
    ]
    return [f"# {printable(line)}".rstrip() for line in lines]


def _banner(title: str) -> list[str]:
    return ["", f"# ==== {title} ".ljust(96, "="), ""]


def _scale(plan: Plan) -> list[str]:
    zero, span = plan.supply.scale if plan.supply else (0, 0)
    return [f"zero_mv={round(zero * 1000)} span_mv={round(span * 1000)}  # for messages only", ""]


def _verdict_function(plan: Plan) -> list[str]:
    overrides = [
        f"{written}:{code.value}) set -- {truth.value} ;;"
        for written, table in enumerate((BEFORE_A_WRITE, AFTER_A_WRITE))
        for code, truth in table.items()
    ]
    verdicts = [f"{code.value}) line={quoted('  '.join(VERDICTS[code]))} ;;" for code in _EXITS]
    body = ["case $written:$1 in", *indented(overrides), "esac"]
    body += ["case $1 in", *indented(verdicts), "esac"]
    if plan.needs_bksel and len(plan.banks) > 1:
        scope = ONE_BANK.format("$held_bank")
        body.append(f'[ -z "$held_bank" ] || line="$line{scope}"')
    body += ['echo "$line"', 'exit "$1"']
    return ["verdict() { # EXIT", *indented(body), "}"]


def _phases(plan: Plan, used: set[str]) -> list[str]:
    lines, is_judged = [], False
    for phase, sections in groupby(plan.sections, key=lambda section: section.phase):
        if phase in BURNING and not is_judged:
            lines.append("report_changes  # --check ends here")
            is_judged = True
        lines += _banner(phase.capitalize())
        lines += [line for section in sections for line in section_lines(section, used)]
        lines.append("settle")
    return lines


def _names_used(plan: Plan) -> set[str]:
    """The names that decide something, directly or through a `Let`."""
    steps = [step for section in plan.sections for step in section.steps]
    used = {name for section in plan.sections for name in names_in(section.when)}
    for step in reversed(steps):
        if not isinstance(step, Let) or step.name in used:
            used.update(name for expr in expressions_of(step) for name in names_in(expr))
    return used


def _helpers_for(body: str) -> str:
    runtime = Path(__file__).with_name("runtime.sh").read_text(encoding="ascii")
    called = set(re.findall(r"\w+", body))
    _, *blocks = re.split(r"^#: (\w+)\n", runtime, flags=re.MULTILINE)
    return "\n".join(
        block
        for name, block in zip(blocks[::2], blocks[1::2], strict=True)
        if name == "always" or name in called
    ).rstrip()
