"""Why a channel moves from one design to another."""

from collections.abc import Iterator

from imagegen.design.model import Design, Setting
from imagegen.findings.wording import listing

OWN_VALUE = "a value in the spec"  # which goes without saying, if it is the only cause


def cause_of(old: Design, new: Design, bank: int, channel: str) -> str:
    before, after = old.setting(bank, channel), new.setting(bank, channel)
    if before and after and _request(before) == _request(after) and old.supply != new.supply:
        return f"the supply went from {old.supply.describe()} to {new.supply.describe()}"
    if after is None:
        return "the spec no longer has it"
    if after.source == "curve" and before and before.source == "curve":
        return listing([*_curve_causes(old, new, bank)] or [f"the curve in {_file(new, after)}"])
    if after.source == "table":
        was = old.origin_of(before) if before else ""
        if before and before.source == "table" and was != new.origin_of(after):
            return f"the table is {new.origin_of(after)}, and was {was}"
        return f"the table {new.origin_of(after)}"
    return f"a value in {_file(new, after)}" if after.source != "curve" else "a new curve"


def _request(setting: Setting) -> object:
    """What the spec asks for, whatever the supply."""
    if setting.per_unit:
        return setting.place.excerpt
    return setting.code if setting.asked is None else setting.asked


def _file(design: Design, setting: Setting) -> str:
    name = design.file_of(setting.place.file)
    return "the spec" if name == next(iter(design.inputs.values()))[0] else f"the parent {name}"


def _curve_causes(old: Design, new: Design, bank: int) -> Iterator[str]:
    before, after = old.banks[bank].curve, new.banks[bank].curve
    if not (before and after):
        return
    if before.target.describe() != after.target.describe():
        yield f"the target went from {before.target.describe()} to {after.target.describe()}"
    known = set(old.inputs.values())
    for path in after.files:
        if new.inputs[path] not in known:
            yield f"the curve's input {new.inputs[path][0]}"
