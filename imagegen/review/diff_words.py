"""What is said of a diff, in whichever format."""

from imagegen.findings.wording import count, listing
from imagegen.review.causes import OWN_VALUE
from imagegen.review.diff import Change, Diff
from imagegen.review.families import FamilyDiff, SpecDiff
from imagegen.review.rework import Blocker

Table = list[list[str]]  # the headings first

SAME = "No difference: both specs burn the same codes into the same board."


def tables(diff: Diff) -> list[Table]:
    settings = [[one.key, one.old or "none", one.new or "none"] for one in diff.settings]
    both = [
        [["Setting", "Old", "New"], *settings],
        [["Bank", "Channel", "Old", "New", "Codes", "Voltage"], *map(_change_row, diff.changes)],
    ]
    return [table for table in both if len(table) > 1]


def _change_row(change: Change) -> list[str]:
    moves = ["", ""]
    if change.old is not None and change.new is not None:
        steps = f"{change.old} to {change.new} ({change.new - change.old:+})"
        moves = [
            steps if change.old != change.new else f"{change.old}, the same",
            f"{change.delta_mv:+.1f} mV",
        ]
    return [str(change.bank), change.label, change.old_text, change.new_text, *moves]


def background(diff: Diff) -> list[str]:
    return [
        *(f"Cause: {cause}." for cause in diff.causes if diff.causes != (OWN_VALUE,)),
        *(f"New waiver: {code}." for code in diff.new_waivers),
    ]


def answer(diff: Diff) -> str:
    if not diff.differs:
        return SAME
    can = "can" if diff.reworkable else "cannot"
    return f"Units burned with the old spec {can} take the new one."


def remarks(diff: Diff) -> list[str]:
    def line(blocker: Blocker) -> str:
        return blocker.reason if blocker.bank is None else f"bank {blocker.bank}: {blocker.reason}"

    return [*map(line, diff.blockers), *diff.notes] if diff.differs else []


def headline(family: FamilyDiff) -> str:
    if not family.specs:
        return f"No difference in {count(family.unchanged, 'spec')}."
    return (
        f"{len(family.specs)} of {count(len(family.specs) + family.unchanged, 'spec')} to review."
    )


def overview(family: FamilyDiff) -> Table:
    headings = ["Spec", "Change", "Largest move", "Burned units"]
    return [headings, *([one.spec, *_summary(one)] for one in family.specs)]


def _summary(one: SpecDiff) -> list[str]:
    if one.fails_in:
        return [f"errors in the {listing(one.fails_in)} one", "", ""]
    waivers = one.diff.new_waivers if one.diff else one.added.waivers if one.added else ()
    waived = [f"waives {listing(waivers)}"] if waivers else []
    if one.diff is None:
        return [", ".join([one.status, *waived]), "", ""]
    amounts = ((len(one.diff.changes), "channel"), (len(one.diff.settings), "setting"))
    what = [count(*amount) for amount in amounts if amount[0]] + waived
    most = max(one.diff.changes, key=lambda change: abs(change.delta_mv or 0), default=None)
    move = f"{most.delta_mv:+.1f} mV, {most.label}" if most and most.delta_mv else ""
    follow = "can follow" if one.diff.reworkable else "cannot follow"
    return [", ".join(what), move, follow if one.diff.differs else "need no change"]


def errors(one: SpecDiff) -> list[str]:
    return [f"error[{f.code}] {f.file}:{f.line}: {f.message}" for f in one.findings]
