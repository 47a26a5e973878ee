"""The choices about an OTP part."""

from collections.abc import Iterator

from imagegen.bench.report import Choice
from imagegen.bench.trials import Outcome, attempt
from imagegen.design.model import Design, Options
from imagegen.parts.board import Board
from imagegen.parts.model import RewritableOtp
from imagegen.parts.protocol import MID_SCALE
from imagegen.plan.exits import Exit
from imagegen.plan.model import LOCKED, Values
from imagegen.planners.probing import SLOWEST_ACQUIRE_US, acquire_plan, survey_plan
from imagegen.station.runner import Wires
from imagegen.station.stop import Stop

# Each wait that is tried; the one proposed is twice the first that works.
WAITS_MS = (2, 5, 10, 20, 50, 100, 200, SLOWEST_ACQUIRE_US // 1000)
_MAY_BE_SLOW = ("not-reloaded", "no-marker")


def try_otp(design: Design, wires: Wires, *, driven: bool) -> Iterator[Choice]:
    options = design.options
    for wait_ms in (0, *(ms for ms in WAITS_MS if 1000 * ms > options.acquire_us)):
        slower = options._replace(acquire_us=max(options.acquire_us, 1000 * wait_ms))
        values, problem = _survey(design.board, slower, wires)
        if problem is None:
            break
    else:
        assert problem
        text = f"{problem.text.partition('; if the part is slow')[0]}; no longer wait helps"
        raise Stop(Exit.STATION_FAULT, problem.cause, text)
    if values.get("deaf"):
        yield Choice("acquire time", "untried", "this part takes no marker, as it is locked")
    elif wait_ms:
        line = f"acquire_wait: {2 * wait_ms} ms"
        yield Choice("acquire time", "differs", f"an acquire needs about {wait_ms} ms", line, "otp")
    else:
        yield Choice("acquire time", "holds", "an acquire removed every marker in time")

    if not isinstance(design.part.storage, RewritableOtp):
        yield from (_blank(design, values), _lock(values))
    else:
        yield from _limits(design, values)
        if driven:
            attempt(survey_plan(design.board, slower), wires, driven=True)
            yield Choice("BKSEL", "holds", "it switches both ways; only a meter tells an inversion")
        else:
            yield Choice("BKSEL", "untried", "give --bksel, or a bus with a pin")
    yield Choice("write time and VS", "untried", "only a burn can try them")


def _survey(board: Board, options: Options, wires: Wires) -> Outcome:
    timed = attempt(acquire_plan(board, options), wires, expecting=_MAY_BE_SLOW)
    if timed.problem:
        return timed
    return attempt(survey_plan(board, options), wires, expecting=_MAY_BE_SLOW)


def _blank(design: Design, values: Values) -> Choice:
    held = [values[f"{channel.name}.held"] for channel in design.part.channels]
    if 0 not in held and set(held) != {MID_SCALE}:  # on a used part, a 512 may be real
        return Choice("blank value", "untried", "no word of this part is surely blank")
    blank = 0 if 0 in held else MID_SCALE
    detail = f"a blank word reads {blank}"
    if blank == design.options.blank:
        return Choice("blank value", "holds", detail)
    return Choice("blank value", "differs", detail, f"blank: {blank}", "otp")


def _lock(values: Values) -> Choice:
    if not values[LOCKED]:
        return Choice("lock", "untried", "only a locked part shows whether it blocks the registers")
    blocks = "blocks" if values["deaf"] else "does not block"
    return Choice("lock", "holds", f"the part is locked, which {blocks} its registers; both work")


def _limits(design: Design, values: Values) -> Iterator[Choice]:
    limits = [channel.name for channel in design.part.channels if channel.is_limit]
    if not limits:
        return
    if all(values[f"{name}.counted"] for name in limits):
        yield Choice("VCOM limits", "holds", "a single acquire loads them, and counts their writes")
    elif all(values[f"{name}.reloaded"] for name in limits):
        detail = "only a general acquire loads them, so each can be written only while blank"
        yield Choice("VCOM limits", "holds", detail)
    elif any(design.setting(bank, name) for bank in design.banks for name in limits):
        yield Choice("VCOM limits", "differs", "no acquire loads them: leave them out of the spec")
    else:
        yield Choice("VCOM limits", "holds", "no acquire loads them, and the spec leaves them out")
