"""A Result as text for an operator."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from imagegen.findings.wording import columns, count, printable
from imagegen.plan.exits import SIMULATED, Exit
from imagegen.plan.messages import show_code

if TYPE_CHECKING:
    from imagegen import Result, WordState


def proposal(result: Result) -> str:
    """What the unit holds and what a burn changes, as shown before the question."""

    def differs(word: WordState) -> bool:
        return word.wanted not in (None, word.before)

    def left_after(word: WordState) -> str:
        return (
            "" if word.writes_left_before is None else str(word.writes_left_before - differs(word))
        )

    cells = {
        "Holds": lambda word: _code(result, word.before),
        "Will hold": lambda word: _code(result, word.wanted) if differs(word) else "the same",
        "Writes left after": left_after,
    }
    lines = [_table(result, cells), f"{count(sum(map(differs, result.words)), 'word')} to change."]
    if result.locked_before is not None:
        plans = "will be LOCKED, for ever" if result.plan.lock else "will be left unlocked"
        lines.append(f"The part {'is locked already' if result.locked_before else plans}.")
    return "\n".join(lines)


def outcome(result: Result, *, was_shown: bool = False) -> str:
    """Ends with the verdict line."""
    lines = []
    if result.action == "read" and result.passed:
        lines.append(_reading(result))
    elif result.action == "preview" and result.passed:
        lines.append(_table(result, {"Shows": lambda word: _code(result, word.after)}))
    elif result.changes and result.exit in (Exit.DONE, Exit.READY) and not was_shown:
        lines.append(proposal(result))
    lines += [f"  {printable(problem)}" for problem in result.problems]
    return "\n".join([*lines, result.verdict_line])


def _reading(result: Result) -> str:
    cells = {
        "Code": lambda word: str(word.before),
        "Holds": lambda word: _code(result, word.before),
        "Writes left": lambda word: (
            "" if word.writes_left_before is None else str(word.writes_left_before)
        ),
    }
    lock = {True: "\nThe part is locked.", False: "\nThe part is not locked.", None: ""}
    return _table(result, cells) + lock[result.locked_before]


def _code(result: Result, code: int | None) -> str:
    return "" if code is None else show_code(code, result.plan.supply)


def _table(result: Result, cells: Mapping[str, Callable[[WordState], str]]) -> str:
    plan = result.plan
    labels = {(word.bank, word.channel): word.label for word in plan.words}
    filled = {title: cell for title, cell in cells.items() if any(map(cell, result.words))}
    rows = [
        [labels[word.bank, word.channel], *(cell(word) for cell in filled.values())]
        for word in result.words
    ]
    about = [
        plan.board.describe(),
        *([f"spec {plan.name}"] if plan.spec_sha256 else []),
        *([f"unit {result.serial}"] if result.serial else []),
    ]
    heading = printable(", ".join(about)) + (f" ({SIMULATED})" if result.simulated else "")
    return heading + "\n" + columns([["Channel", *filled], *rows], indent="  ")
