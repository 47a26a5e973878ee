"""The ladder: which channels are gamma taps, and that their voltages are in order."""

from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from imagegen.design.context import Context
from imagegen.design.model import Bank, Setting
from imagegen.findings import checks
from imagegen.findings.wording import listing
from imagegen.parts.model import Channel, Role
from imagegen.parts.scale import show_volts


class Ladder(NamedTuple):
    taps: list[Channel]
    stated: bool  # a stated ladder falls; the default one may fall or rise
    complete: bool  # False when a finding leaves the taps in doubt


class Rung(NamedTuple):
    """A tap's lowest and highest level: codes, or volts where the supply is unknown."""

    setting: Setting
    low: int | Fraction
    high: int | Fraction


def read_ladder(context: Context, shared: dict[str, Setting], shared_complete: bool) -> Ladder:
    node, names = context.spec["ladder"], context.names
    unused = {name for name, setting in shared.items() if setting.source == "unused"}
    in_use = [c for c in context.part.with_role(Role.GAMMA) if c.name not in unused]
    if not node.items:
        return Ladder([] if node.rejected else in_use, False, shared_complete and not node.rejected)
    taps: list[Channel] = []
    for item in node.items:
        channel = names.resolve(item.text, item.place)
        if channel is None:
            continue
        if channel in taps or channel.is_limit or channel.name in unused:
            why = "is listed twice" if channel in taps else "is not an output in use"
            message = f"{names.label(channel)} {why}"
            context.findings.add(checks.LADDER_TAPS, item.place, message, "list each tap once")
        else:
            taps.append(channel)
    complete = len(taps) == len(node.items)
    left_out = [names.label(channel) for channel in in_use if channel not in taps]
    if left_out and complete and shared_complete:
        message = f"`ladder` leaves out {listing(left_out)}, so the order there is not checked"
        cure = "add each tap to `ladder`, or to `unused` if it is not wired"
        context.findings.add(checks.LADDER_INCOMPLETE, node.key_place, message, cure)
    return Ladder(taps, True, complete)


def check_order(context: Context, ladder: Ladder, banks: dict[int, Bank]) -> None:
    trends = []
    for bank in banks.values():
        rungs = _rungs([bank.settings[c.name] for c in ladder.taps if c.name in bank.settings])
        trend = 1 if ladder.stated or bank.curve else _trend(rungs)
        trends.append(trend)
        _report_reversals(context, ladder, rungs, falls=trend >= 0)
    if {1, -1} <= set(trends):
        message = "the ladder falls in one bank and rises in the other"
        cure = "both banks drive the same pins; check whether one list is upside down"
        context.findings.add(
            checks.LADDER_DIRECTION, context.spec["bank1"].key_place, message, cure
        )


def _rungs(settings: list[Setting]) -> list[Rung]:
    by_code = [Rung(one, *bounds) for one in settings if (bounds := one.bounds)]
    by_volts = [Rung(one, one.asked, one.asked) for one in settings if one.asked is not None]
    return max(by_code, by_volts, key=len)


def _trend(rungs: list[Rung]) -> int:
    """1 if most steps fall, -1 if most rise, 0 if the ladder is flat."""
    votes = sum((a.low > b.low) - (a.low < b.low) for a, b in pairwise(rungs))
    lead = votes or (rungs[0].low - rungs[-1].low if rungs else 0)
    return (lead > 0) - (lead < 0)


def _report_reversals(context: Context, ladder: Ladder, rungs: list[Rung], *, falls: bool) -> None:
    def is_reversed(first: int, second: int) -> bool:
        if first < 0 or second >= len(rungs):
            return False
        upper, lower = (rungs[first], rungs[second]) if falls else (rungs[second], rungs[first])
        return upper.low < lower.high

    reversals = [index for index in range(len(rungs) - 1) if is_reversed(index, index + 1)]
    upside_down = len(reversals) == len(rungs) - 1 > 1
    from_curve = [
        i for i in reversals if rungs[i].setting.source == rungs[i + 1].setting.source == "curve"
    ]
    for index in reversals[:1] if upside_down else reversals:
        if index in from_curve[1:]:
            continue  # one cause: the order of the grays
        # Blame the later tap, unless only dropping the earlier one restores the order.
        blame_first = is_reversed(index, index + 2) and not is_reversed(index - 1, index + 1)
        wrong, other = rungs[index + (not blame_first)], rungs[index + blame_first]
        side = "above" if falls != blame_first else "below"
        message = (
            f"{_describe(context, wrong)} {'is' if wrong.low == wrong.high else 'may be'} {side} "
            f"{_describe(context, other)} in a {'falling' if falls else 'rising'} ladder"
        )
        if index in from_curve:
            cure = "`grays` starts at the outermost pair, which has the largest cell voltage"
        elif ladder.stated:
            cure = "check for swapped digits; `ladder` lists the highest voltage first"
        else:
            cure = (
                "check for swapped digits; if the board is wired out of order, "
                "list the taps under `ladder`"
            )
        context.findings.add(checks.LADDER_ORDER, wrong.setting.place, message, cure)


def _describe(context: Context, rung: Rung) -> str:
    def show(level: int | Fraction) -> str:
        if not isinstance(level, int):
            return show_volts(level)
        return show_volts(context.supply.scale.volts(level)) if context.supply else f"code {level}"

    asked = rung.setting.asked
    levels = dict.fromkeys((rung.low, rung.high) if asked is None else (asked,))
    name = context.names.label(rung.setting.channel)
    return f"{name} ({' to '.join(map(show, levels))})".replace(") (", ", ")
