"""A diff as a page, with the old ladder under the new."""

from collections.abc import Iterator

from imagegen.pages.blocks import alert, beside, page, section, table
from imagegen.pages.markup import Markup, tag
from imagegen.review import diff_words as words
from imagegen.review.diff import Diff
from imagegen.review.families import FamilyDiff, SpecDiff
from imagegen.review.ladders import ladder_chart

_CAVEAT = "Voltages are computed, not measured."


def as_page(found: Diff | FamilyDiff) -> str:
    if isinstance(found, Diff):
        title = " to ".join(dict.fromkeys(design.name for design in found.designs))
        return page("Gamma changes", title, *_blocks(found), caveat=_CAVEAT)
    headings, *rows = words.overview(found)
    details = (section(one.spec, *blocks) for one in found.specs if (blocks := _of_spec(one)))
    overview = table(headings, rows) if rows else ""
    return page("Gamma changes", words.headline(found), overview, *details, caveat=_CAVEAT)


def _of_spec(one: SpecDiff) -> list[Markup]:
    if one.added:
        return [beside(*(ladder_chart(one.added, bank) for bank in one.added.banks))]
    return list(_blocks(one.diff) if one.diff else map(alert, words.errors(one)))


def _blocks(diff: Diff) -> Iterator[Markup]:
    old, new = diff.designs
    yield (tag("p", tag("b", words.answer(diff))) if diff.reworkable else alert(words.answer(diff)))
    yield tag("ul", *(tag("li", line) for line in words.background(diff) + words.remarks(diff)))
    yield beside(*(ladder_chart(new, bank, old) for bank in new.banks))
    yield from (table(headings, rows) for headings, *rows in words.tables(diff))
