"""Compare two specs, and decode an image."""

from pathlib import Path

from imagegen.api.arguments import PathName
from imagegen.api.boards import check_levels, eeprom_named, layout_of, supply_of
from imagegen.design.compiler import compile_spec, load_design
from imagegen.findings.finding import InputError, UsageError
from imagegen.inputs.numbers import Volts
from imagegen.parts.buffers import PARTS
from imagegen.parts.model import ExternalEeprom
from imagegen.review.diff import Diff, diff_designs
from imagegen.review.inspection import Inspection, inspect_file


def diff(old: PathName, new: PathName) -> Diff:
    """What changes from one spec to another, and whether burned units can follow."""
    before, after = compile_spec(Path(old)), compile_spec(Path(new))
    if before.design is None or after.design is None:
        raise InputError(dict.fromkeys(before.findings + after.findings))
    return diff_designs(before.design, after.design)


def inspect_image(
    image: PathName,
    *,
    against: PathName | None = None,
    chip: str | None = None,
    ea0: int | None = None,
    ea1: int | None = None,
    vs: Volts | None = None,
    byte_order: str | None = None,
) -> Inspection:
    """Decode a .hex or .bin. The board comes from the spec `against`, or from the options."""
    check_levels(ea0=ea0, ea1=ea1)
    if against is None:
        part = next(part for part in PARTS if isinstance(part.storage, ExternalEeprom))
        eeprom = None if chip is None else eeprom_named(chip)
        if eeprom:
            layout_of(eeprom, ea0, ea1 or 0)
        return inspect_file(Path(image), part, eeprom, ea1, supply_of(part, vs, None, None), None)
    if (chip, ea0, ea1, vs) != (None,) * 4:
        raise UsageError("the spec states the board: leave out --chip, --ea0, --ea1 and --vs")
    design = load_design(Path(against))
    layout = design.board.layout
    if layout is None:
        raise UsageError(f"a {design.part.name} has no EEPROM image: compare a unit with `verify`")
    return inspect_file(Path(image), design.part, layout.chip, layout.ea1, design.supply, design)
