"""A Diff for a terminal, and for a pull request."""

import re

from imagegen.findings.wording import columns, printable
from imagegen.review.diff import Change, Diff
from imagegen.review.rework import Blocker

_SAME = "No difference: both specs burn the same codes into the same board."
_SETTING_HEADINGS = ["Setting", "Old", "New"]
_CHANGE_HEADINGS = ["Bank", "Channel", "Old", "New", "Codes", "Voltage"]


def diff_as_text(diff: Diff) -> str:
    if not diff.differs:
        return _SAME
    remarks = "".join(f"\n  {printable(remark)}" for remark in _remarks(diff))
    return "\n\n".join([*map(columns, _tables(diff)), _answer(diff) + remarks])


def diff_as_markdown(diff: Diff) -> str:
    if not diff.differs:
        return _SAME
    tables = (
        "\n".join(
            f"| {' | '.join(row)} |"
            for row in [headings, ["---"] * len(headings), *([*map(_escape, row)] for row in rows)]
        )
        for headings, *rows in _tables(diff)
    )
    remarks = "\n".join(f"- {_escape(remark)}" for remark in _remarks(diff))
    return "\n\n".join(["### Gamma changes", *tables, f"**{_answer(diff)}**", remarks])


def _tables(diff: Diff) -> list[list[list[str]]]:
    settings = [[one.key, one.old or "none", one.new or "none"] for one in diff.settings]
    changes = list(map(_change_row, diff.changes))
    tables = [[_SETTING_HEADINGS, *settings], [_CHANGE_HEADINGS, *changes]]
    return [table for table in tables if len(table) > 1]


def _change_row(change: Change) -> list[str]:
    moves = ["", ""]
    if change.old is not None and change.new is not None:
        steps = f"{change.old} to {change.new} ({change.new - change.old:+})"
        moves = [
            steps if change.old != change.new else f"{change.old}, the same",
            f"{change.delta_mv:+.1f} mV",
        ]
    return [str(change.bank), change.label, change.old_text, change.new_text, *moves]


def _answer(diff: Diff) -> str:
    return (
        f"Units burned with the old spec {'can' if diff.reworkable else 'cannot'} take the new one."
    )


def _remarks(diff: Diff) -> list[str]:
    def line(blocker: Blocker) -> str:
        return blocker.reason if blocker.bank is None else f"bank {blocker.bank}: {blocker.reason}"

    return [*map(line, diff.blockers), *diff.notes]


def _escape(text: str) -> str:
    """Users' names must not become markup, a link or a mention."""
    plain = re.sub(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(text))
    entities = {"&": "&amp;", "<": "&lt;", ">": "&gt;", "@": "@&#8203;", "#": "#&#8203;"}
    return "".join(entities.get(character, character) for character in plain)
