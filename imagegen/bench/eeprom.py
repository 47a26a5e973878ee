"""The choices about a buffer and its EEPROM: which reading of the bytes explains what it loads?"""

from collections.abc import Iterator, Mapping

from imagegen.bench.report import Choice
from imagegen.bench.trials import attempt
from imagegen.design.model import Design
from imagegen.parts.eeproms import BYTE_ORDERS, EEPROMS, Layout, pack, unpack
from imagegen.parts.protocol import CODE_MASK
from imagegen.plan.model import Values
from imagegen.planners.probing import download_plan, eeprom_plan
from imagegen.station.runner import Wires

_NAMES = {"ea0": "EA0 strap", "ea1": "EA1 strap", "byte_order": "byte order"}


def try_eeprom(design: Design, wires: Wires, *, sees_nacks: bool) -> Iterator[Choice]:
    stated = design.board.layout
    assert stated
    values = attempt(download_plan(design.board), wires).values
    loaded = {
        bank: codes
        for bank in design.banks
        if (codes := _bank(design, values, "loaded", bank)) != _bank(design, values, "marker", bank)
    }
    if not loaded:
        detail = "the buffer loads nothing: check that EN is high, and that EA0 fits the EEPROM"
        yield Choice("download", "differs", detail)
        yield from _untried("the buffer must load something first", "read-again")
        return
    yield _read_again(design, len(loaded))

    # An adapter that hides NACKs may put a STOP after two address bytes, which is a write.
    if stated.ea0 and not sees_nacks:
        yield from _untried("this adapter could turn a two-byte address into a write")
    else:
        fitting = _explanations(design, wires, loaded, stated.ea0)
        if not fitting and sees_nacks:
            fitting = _explanations(design, wires, loaded, 1 - stated.ea0)
        yield from _straps(stated, fitting, is_uniform=len(set().union(*loaded.values())) == 1)
    yield Choice("write protection", "untried", "only a burn can try it")
    yield Choice("BKSEL", "untried", "the bus can't see which bank shows; only a meter can")


def _bank(design: Design, values: Values, field: str, bank: int) -> list[int]:
    return [values[f"{field}{bank}_{channel.name}"] for channel in design.part.channels]


def _untried(why: str, *more: str) -> Iterator[Choice]:
    return (Choice(name, "untried", why) for name in (*more, *_NAMES.values()))


def _read_again(design: Design, banks: int) -> Choice:
    detail = "it loads both banks" if banks > 1 else "it loads only the bank that BKSEL picks"
    if banks > 1 or design.options.reloads_one_bank:
        return Choice("read-again", "holds", detail)
    return Choice("read-again", "differs", detail, "read_again: selected-bank", "eeprom")


def _explanations(
    design: Design, wires: Wires, loaded: Mapping[int, list[int]], ea0: int
) -> list[Layout]:
    """The layouts with this EA0 under which the EEPROM holds what the buffer loaded."""
    chip = max((chip for chip in EEPROMS if chip.ea0 == ea0), key=lambda chip: chip.size)
    fitting = []
    for ea1 in (0, 1):
        values = attempt(eeprom_plan(design.board, Layout(chip, ea0, ea1)), wires).values
        for order in BYTE_ORDERS if values["present"] else ():
            stored = {b: unpack(pack(_bank(design, values, "stored", b)), order) for b in loaded}
            if loaded == {b: [word & CODE_MASK for word in stored[b]] for b in stored}:
                fitting.append(Layout(chip, ea0, ea1, order))
    return fitting


def _straps(stated: Layout, fitting: list[Layout], *, is_uniform: bool) -> Iterator[Choice]:
    if not fitting:
        detail = "the buffer loads codes that the EEPROM holds at neither address map"
        yield Choice("straps", "differs", detail)
        return
    for key, name in _NAMES.items():
        found, *others = {getattr(layout, key) for layout in fitting}
        if others or (key == "ea0" and is_uniform and found == stated.ea0):
            why = "the EEPROM is erased, or reads alike either way: probe again after a burn"
            yield Choice(name, "untried", why)
        elif found == getattr(stated, key):
            yield Choice(name, "holds", f"the buffer loads as with `{key}: {found}`")
        else:
            also = "; so the chip is another too, and its marking tells which" * (key == "ea0")
            detail = f"the buffer loads as with `{key}: {found}`{also}"
            yield Choice(name, "differs", detail, f"{key}: {found}", "eeprom")
