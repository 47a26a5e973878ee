"""A diff for a terminal, and for a pull request."""

import re

from imagegen.findings.wording import columns, count, printable
from imagegen.review import diff_words as words
from imagegen.review.diff import Diff
from imagegen.review.families import FamilyDiff, SpecDiff

LONGEST_COMMENT = 60_000  # GitHub takes 65,536 characters


def as_text(found: Diff | FamilyDiff) -> str:
    if isinstance(found, Diff):
        remarks = "".join(f"\n  {printable(remark)}" for remark in words.remarks(found))
        background = "\n".join(map(printable, words.background(found)))
        return _blocks(
            *map(columns, words.tables(found)), background, words.answer(found) + remarks
        )
    details = (f"== {printable(one.spec)}\n{as_text(one.diff)}" for one in found.specs if one.diff)
    overview = columns(words.overview(found)) if found.specs else ""
    return _blocks(*details, overview, words.headline(found))


def as_markdown(found: Diff | FamilyDiff) -> str:
    if isinstance(found, Diff):
        return _blocks("### Gamma changes", _details(found)) if found.is_notable else words.SAME
    if not found.specs:
        return words.headline(found)
    text = _blocks(_table(words.overview(found)), words.headline(found))
    folds = [fold for one in found.specs if (fold := _fold(one))]
    for shown, fold in enumerate(folds):
        if len(text) + len(fold) > LONGEST_COMMENT:
            left = count(len(folds) - shown, "more spec")
            return _blocks(text, f"The details of {left} don't fit; `--format html` has them.")
        text = _blocks(text, fold)
    return text


def _fold(one: SpecDiff) -> str:
    body = _details(one.diff) if one.diff else _list(words.errors(one))
    name = _as_entities(printable(one.spec))
    return body and _blocks(f"<details><summary>{name}</summary>", body, "</details>")


def _details(diff: Diff) -> str:
    return _blocks(
        *map(_table, words.tables(diff)),
        _list(words.background(diff)),
        f"**{words.answer(diff)}**",
        _list(words.remarks(diff)),
    )


def _blocks(*blocks: str) -> str:
    return "\n\n".join(filter(None, blocks))


def _table(table: words.Table) -> str:
    headings, *rows = table
    lines = [headings, ["---"] * len(headings), *([*map(_escape, row)] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _list(items: list[str]) -> str:
    return "\n".join(f"- {_escape(item)}" for item in items)


def _escape(text: str) -> str:
    """Users' names must not become markup, a link or a mention."""
    markup = r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\."
    return _as_entities(re.sub(markup, r"\\\g<0>", printable(text)))


def _as_entities(text: str) -> str:
    entities = {"&": "&amp;", "<": "&lt;", ">": "&gt;", "@": "@&#8203;", "#": "#&#8203;"}
    return "".join(entities.get(character, character) for character in text)
