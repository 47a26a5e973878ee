"""The files that a tuning leaves: a spec that extends the one it started from, and the ramp."""

import json
import os
from collections.abc import Mapping
from pathlib import Path

from imagegen.curve.grading import Grade
from imagegen.design.model import Design
from imagegen.findings.finding import UsageError
from imagegen.findings.wording import as_csv
from imagegen.parts.scale import show_volts
from imagegen.spec.family import SPEC_VERSION

MARK = "Found by imagegen tune"  # only a file that has it is ever replaced


def check_paths(design: Design, *paths: Path) -> None:
    for path in paths:
        if not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
            raise UsageError(f"can't write {path}: name a file in a folder that can be written")
        if os.path.lexists(path) and not _is_replaceable(path, design):
            raise UsageError(f"{path} is an input, or was not written by tune: name a new file")
    if len(set(map(os.path.realpath, paths))) < len(paths):
        raise UsageError("the spec and the ramp need a file each")


def _is_replaceable(path: Path, design: Design) -> bool:
    try:
        if not path.is_file() or any(map(path.samefile, design.inputs)):
            return False
        with path.open("rb") as file:
            return MARK.encode() in file.read(200)
    except OSError:
        return False


def spec_text(design: Design, path: Path, bank: int, codes: Mapping[str, int], how: str) -> str:
    source = next(iter(design.inputs))
    start = os.path.join(os.path.realpath(source.parent), source.name)  # noqa: PTH118
    try:
        parent = Path(os.path.relpath(start, os.path.realpath(path.parent))).as_posix()
    except ValueError:  # on another drive
        parent = Path(start).as_posix()
    banks = _codes_to_state(design, bank, codes)
    if path.suffix.lower() == ".json":
        keys = {"description": f"{MARK}{how}", "schema": int(SPEC_VERSION), "extends": parent}
        values = {f"bank{number}": {"codes": found} for number, found in banks.items()}
        return json.dumps(keys | values, indent=2) + "\n"
    lines = [f"# {MARK}{how}.", f"schema: {SPEC_VERSION}"]
    lines.append(f"extends: {json.dumps(parent, ensure_ascii=False)}")
    for number, found in banks.items():
        lines += [f"bank{number}:", "  codes:"]
        for name, code in found.items():
            lines.append(f"{f'    {name}: {code}':<18}# {show_volts(design.scale.volts(code), 3)}")
    return "\n".join(lines) + "\n"


def _codes_to_state(
    design: Design, bank: int, codes: Mapping[str, int]
) -> dict[int, dict[str, int]]:
    tuned = design.banks[bank]
    banks = {bank: {name: codes[name] for name in tuned.settings if name in codes}}
    for number, other in design.banks.items():
        if number != bank and other == tuned:
            # A copy follows the taps by itself, but would keep VCOM per unit.
            banks[number] = {n: code for n, code in codes.items() if tuned.settings[n].per_unit}
        elif number != bank:
            # A copy with changes must stay as it was, and not become a mix of the two.
            copied = [name for name in codes if other.settings[name] == tuned.settings[name]]
            banks[number] = {n: code for n, code in design.codes(number).items() if n in copied}
    return {number: stated for number, stated in banks.items() if stated}


def ramp_text(grade: Grade, how: str) -> str:
    rows = ([f"{gray:g}", round(light, 6)] for gray, light in grade.lights.items())
    return f"# {MARK}{how.replace(',', ';')}.\n" + as_csv([["Gray", "Luminance (cd/m2)"], *rows])
