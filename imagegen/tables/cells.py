"""Step three: one cell as volts or a code, and whether values that stand side by side agree."""

import re
from enum import Enum
from fractions import Fraction

from imagegen.findings.wording import quote
from imagegen.inputs.numbers import (
    MILLI,
    VOLT,
    NumberError,
    is_number,
    parse_integer,
    parse_real,
    parse_volts,
    unit_of,
)
from imagegen.parts.scale import Scale
from imagegen.tables.vocabulary import VOCABULARY

Value = Fraction | int  # volts, or a code

_PRINTED_STEP = Fraction(1, 100)  # volts shown with two decimals
_SUPPLY = "|".join(VOCABULARY["supply"].split())
_TIMES = r" ?[*x\u00d7\u00b7]? ?"
_OF_SUPPLY = re.compile(
    rf"(?P<before>[0-9.,]+ ?%?)(?:{_TIMES}| of )(?:{_SUPPLY})"
    rf"|(?:{_SUPPLY}) ?[*x\u00d7\u00b7] ?(?P<after>[0-9.,]+ ?%?)"
    r"|(?P<alone>[0-9.,]+ ?%)",
    re.IGNORECASE,
)
_BELOW_SUPPLY = re.compile(rf"(?:{_SUPPLY}) ?[-\u2212\u2013] ?([0-9.,]+ ?V?)", re.IGNORECASE)
# A data sheet puts a provisional figure in brackets, and may add a tolerance.
_DRESSED = re.compile(r"\(([0-9][0-9.,]* ?m?V?)\)|([0-9][0-9.,]* ?m?V?) ?\u00b1 ?[0-9.,]+")
_MARKED_HEX = re.compile(r"0x[0-9a-f]+|[0-9a-f]+h", re.IGNORECASE)
_CYRILLIC_UNITS = str.maketrans({"\u0412": "V", "\u043c": "m"})


class Unit(Enum):
    """The values are as a spec states them."""

    V = "V"
    MV = "mV"
    RATIO = "ratio"
    PERCENT = "%"
    CODE = "code"
    HEX = "hex"

    @property
    def is_code(self) -> bool:
        return self in (Unit.CODE, Unit.HEX)

    @property
    def is_share(self) -> bool:
        return self in (Unit.RATIO, Unit.PERCENT)


def is_value(text: str) -> bool:
    """In any unit. Bare hex, such as 3A2, is one too."""
    return (
        is_number(text.translate(_CYRILLIC_UNITS))
        or any(form.fullmatch(text) for form in (_OF_SUPPLY, _BELOW_SUPPLY, _DRESSED))
        or bool(re.fullmatch(r"[0-9][0-9A-Fa-f]{1,3}", text))
    )


def own_unit(text: str) -> Unit | None:
    """What a cell says of itself. Volts stand for millivolts too: the cell keeps its own."""
    if unit_of(text.translate(_CYRILLIC_UNITS)) in ("v", "mv"):
        return Unit.V
    if _OF_SUPPLY.fullmatch(text):
        return Unit.RATIO
    return Unit.HEX if _MARKED_HEX.fullmatch(text) else None


def read_cell(text: str, unit: Unit, vs: Fraction) -> Value:
    """Raises NumberError."""
    if unit.is_code:
        return _code(text, unit)
    if share := _OF_SUPPLY.fullmatch(text):
        number = share["before"] or share["after"] or share["alone"]
        return _share(number, Unit.PERCENT if "%" in number else Unit.RATIO) * vs
    if below := _BELOW_SUPPLY.fullmatch(text):
        return vs - parse_volts(below[1], MILLI if unit is Unit.MV else VOLT)
    if dressed := _DRESSED.fullmatch(text):
        text = (dressed[1] or dressed[2]).strip()
    if unit.is_share and own_unit(text) is not Unit.V:
        return _share(text, unit) * vs
    return parse_volts(text.translate(_CYRILLIC_UNITS), MILLI if unit is Unit.MV else VOLT)


def agree(value: Value, other: Value, scale: Scale | None) -> bool:
    if isinstance(other, int):
        return value == other if isinstance(value, int) else agree(other, value, scale)
    if scale is None:
        return True  # the supply is reported already
    if not isinstance(value, int):
        return scale.nearest_code(value) == scale.nearest_code(other)
    as_printed = other % _PRINTED_STEP == 0 and 2 * abs(scale.volts(value) - other) <= _PRINTED_STEP
    return as_printed or scale.nearest_code(other) == value


def may_have_been_hex(text: str) -> bool:
    """A spreadsheet takes the hex codes 0E0 to 3E9 for powers of ten, and 1E2 becomes 100."""
    return bool(re.fullmatch("0|[123]0{0,9}", text))


def _share(text: str, unit: Unit) -> Fraction:
    number = parse_real(text.replace(",", "."))  # no share has thousands
    return number / 100 if unit is Unit.PERCENT else number


def _code(text: str, unit: Unit) -> int:
    if unit is Unit.HEX and re.fullmatch(r"[0-9A-Fa-f]{1,8}", text):
        return int(text, 16)
    # A spreadsheet may show 512 as 512.00. With three zeros, 1.000 may be a thousand.
    whole = re.fullmatch(r"([0-9]+)[.,](?:0{1,2}|0{4,})|([0-9]{2,})[.,]000", text)
    if whole and unit is Unit.CODE:
        return parse_integer(whole[1] or whole[2])
    if re.fullmatch(r"[0-9A-Fa-f]{1,3}", text) and not text.isdigit():
        raise NumberError(f"{quote(text)} is not decimal", "for hex, head the column `Code (hex)`")
    return parse_integer(text)
