"""Assemble NAME.burn.sh, in the order that an engineer reads it: what, how, then helpers."""

import re
from itertools import groupby
from pathlib import Path

from imagegen.plan.document import plan_digest
from imagegen.plan.exits import (
    AFTER_A_WRITE,
    BEFORE_A_WRITE,
    ONE_BANK,
    TRACE_MARK,
    VERDICTS,
    Exit,
)
from imagegen.plan.messages import show_volts_of
from imagegen.plan.model import BURNING, Plan
from imagegen.script.lines import WIDTH, command, comment, quoted
from imagegen.script.options import check_options_function, take_code_function, usage_function
from imagegen.script.statements import Statements
from imagegen.version import __version__

_EXITS = [code for code in Exit if code is not Exit.DIFFERENT]

# Each of these lines ends inside quotes or a comment, so they run even with Windows line ends.
_OPENING = f"""\
#!/bin/sh
{{ why='this copy is cut short: copy it again' line_end='
'; trap 'echo "  $why"; echo "{"  ".join(VERDICTS[Exit.STATION_FAULT])}"; exit 5' EXIT #
[ ${{#line_end}} -eq 1 ] || {{ why='it has Windows line ends: run dos2unix'; exit; }}; }} #
{{ # Nothing more runs until the closing brace is read, so a copy that is cut short can't burn."""


def plan_as_script(plan: Plan) -> str:
    statements = Statements(plan)
    body = [
        *_banner("The procedure"),
        *comment(
            "`${word}_held` is a field of the word that a loop is at, and `put held` sets it. "
            "A transfer is its reason, any "
            "silence after it in microseconds, the address and the bytes. Only `burn` writes "
            "nonvolatile memory. `fail 3` to `fail 6` are exit codes, but after a write 3 "
            "becomes 4, and 5 becomes 6. `fail 7` lists a change, and `fail 0` leaves a note."
        ),
        *_procedure(plan, statements),
        *_banner("Its routines"),
        *(line for routine in plan.routines for line in (*statements.routine(routine), "")),
        *_banner("This spec's options and verdicts")[1:],
        *_constants(plan),
        *take_code_function(plan),
        "",
        *check_options_function(plan, statements.used),
        "",
        *_verdict_function(plan),
    ]
    helpers = [*_banner("Helpers, the same in every burn script"), _helpers_for("\n".join(body))]
    start = [
        "",
        "table",
        'parse_options "$@"',
        "check_options",
        "open_trace",
        "claim_bus",
        "procedure",
    ]
    return "\n".join([_OPENING, *_header(plan), *body, *helpers, *start, "finish 0", "}", ""])


def _header(plan: Plan) -> list[str]:
    about = [
        f"Burn script for {plan.name}, built by imagegen {__version__}. Edit the spec, not this.",
        *([f"About: {plan.description}"] if plan.description else []),
        f"Part: {plan.board.describe()}",
    ]
    notes = [
        *plan.notes,
        "It needs i2ctransfer, sleep, tr, ls and rm. The last line of its output is the verdict.",
        f"Spec SHA-256: {plan.spec_sha256}",
        f"Plan digest:  {plan_digest(plan)}",
    ]
    return [
        "",
        *(line for text in about for line in comment(text, hanging="  ")),
        *_table(plan),
        "",
        *(line for text in notes for line in comment(text, hanging="  ")),
        *usage_function(plan),
    ]


def _table(plan: Plan) -> list[str]:
    """The only place where the codes stand, so what is signed is what is burned."""
    rows, remarks = [["#", "bank", "channel", "pointer", "blank", "code", "name"]], ["volts"]
    for word in plan.words:
        code = "unit" if word.per_unit else "none" if word.code is None else f"0x{word.code:03X}"
        cells = [str(word.bank), word.channel, f"0x{word.pointer:02X}", f"0x{word.blank:03X}", code]
        rows.append(["row", *cells, quoted(word.label)])
        ends = word.per_unit or ([] if word.code is None else [word.code])
        remarks.append(" to ".join(show_volts_of(end, plan.supply) for end in ends) or "left alone")
    widths = [min(32, max(map(len, column))) for column in zip(*rows, strict=True)]
    lines = []
    for row, remark in zip(rows, remarks, strict=True):
        aligned = " ".join(map(str.ljust, row, widths))
        line = f"  {aligned}  {' ' if row[0] == '#' else '#'} {remark}"
        lines += [line] if len(line) <= WIDTH else command(row, 1, remark)
    return ["table() {", *lines, "}"]


def _banner(title: str) -> list[str]:
    return ["", f"# ==== {title} ".ljust(100, "="), ""]


def _constants(plan: Plan) -> list[str]:
    zero, span = plan.supply.scale if plan.supply else (0, 0)
    title = quoted(f"{TRACE_MARK} {__version__}: burn script {plan.name}")
    return [
        f"zero_mv={round(zero * 1000)} span_mv={round(span * 1000)}  # for messages only",
        *command([f"trace_mark={quoted(TRACE_MARK)}", f"trace_title={title}"]),
        "",
    ]


def _verdict_function(plan: Plan) -> list[str]:
    overrides = [
        f"    {written}:{code.value}) set -- {truth.value} ;;"
        for written, table in enumerate((BEFORE_A_WRITE, AFTER_A_WRITE))
        for code, truth in table.items()
    ]
    verdicts = [f"    {int(code)}) line={quoted('  '.join(VERDICTS[code]))} ;;" for code in _EXITS]
    body = ["  case $((writes > 0)):$1 in", *overrides, "  esac"]
    body += ["  case $1 in", *verdicts, "  esac"]
    if plan.needs_bksel and len(plan.banks) > 1:
        body.append(f'  [ -z "$held_bank" ] || line="$line{ONE_BANK.format("$held_bank")}"')
    why = "# An exit code also says whether a write went out."
    return [why, "verdict() { # EXIT", *body, '  echo "$line"', '  exit "$1"', "}"]


def _procedure(plan: Plan, statements: Statements) -> list[str]:
    lines, is_judged = [], False
    for phase, sections in groupby(plan.sections, key=lambda section: section.phase):
        if phase in BURNING and not is_judged:
            lines.append("  end_if_checking")
            is_judged = True
        lines += ["", f"  # ---- {phase.capitalize()} ".ljust(100, "-")]
        lines += [line for section in sections for line in statements.section(section)]
        lines.append("  settle")
    return ["procedure() {", *lines[1:], "}"]


def _helpers_for(body: str) -> str:
    runtime = Path(__file__).with_name("runtime.sh").read_text(encoding="ascii")
    called = set(re.findall(r"\w+", body))
    _, *blocks = re.split(r"^#: (\w+)\n", runtime, flags=re.MULTILINE)
    return "\n".join(
        block
        for name, block in zip(blocks[::2], blocks[1::2], strict=True)
        if name == "always" or name in called
    ).rstrip()
