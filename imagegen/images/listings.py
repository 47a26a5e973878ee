"""What `hexdump -C`, `xxd` and `i2cdump` print. A prompt before or after it does no harm."""

import re

from imagegen.findings.finding import Place
from imagegen.images.model import LAST_ADDRESS, Collector, Image, damaged
from imagegen.inputs.files import Text

_BYTE = "[0-9a-f]{2}"
_FORMS = {
    "hexdump": rf"(?P<at>[0-9a-f]{{6,8}})(?P<bytes>(?: +{_BYTE})+) +\|.*",
    "i2cdump": r"(?P<at>[0-9a-f]0):(?P<bytes>(?: [0-9a-fx ]{2}){1,16})(?: .*)?",
    "xxd": rf"(?P<at>[0-9a-f]{{7,8}}):(?P<bytes>(?: (?:{_BYTE})+)+)(?: {{2,}}(?P<shown>.*))?",
}
_LINES = {name: re.compile(rf"^[ \t]*{form}$", re.I | re.M) for name, form in _FORMS.items()}
_WORD_MODE = re.compile(r"^ *0,8 +1,9", re.MULTILINE)
_DUMP_AGAIN = "dump the chip again, whole and to a file of its own"


def listing_form(text: Text) -> str | None:
    if _WORD_MODE.search(text.content):
        return None
    return next((name for name, line in _LINES.items() if line.search(text.content)), None)


def read_listing(text: Text, form: str) -> Image:
    found = Collector(text, may_have_gaps=False)
    lines = {
        n: m for n, line in enumerate(text.lines, 1) if (m := _LINES[form].match(line.rstrip()))
    }
    end, last_row, repeats = None, b"", False

    def reach(address: int, place: Place) -> None:
        """Lines follow each other with no gap, unless `*` stands for repeats of the last."""
        gap = 0 if end is None else address - end
        if repeats and last_row and 0 < gap <= LAST_ADDRESS and gap % len(last_row) == 0:
            found.add(place, address - gap, last_row * (gap // len(last_row)))
        elif gap or repeats:
            message = f"this line is of byte {address}, and byte {end} is due"
            raise damaged(place, message, _DUMP_AGAIN)

    for number in range(min(lines), len(text.lines) + 1):
        place, content = text.place(number), text.lines[number - 1].strip()
        if match := lines.get(number):
            skipped, row = _row(match, form, place)
            reach(start := int(match["at"], 16) + skipped, place)
            found.add(place, start, row)
            end, last_row, repeats = start + len(row), row, False
        elif content == "*":
            repeats = True
        elif form == "hexdump" and re.fullmatch("[0-9a-fA-F]{6,8}", content):
            reach(int(content, 16), place)
            if number > max(lines):
                return found.image
        elif content and (number < max(lines) or re.match(r"[0-9a-fA-F]{2,8}(:|  )", content)):
            raise damaged(place, f"this line is not one of {form}'s", _DUMP_AGAIN)
    if repeats or form == "hexdump":
        raise damaged(text.place(max(lines)), "the dump's last line is missing", _DUMP_AGAIN)
    return found.image


def _row(match: re.Match[str], form: str, place: Place) -> tuple[int, bytes]:
    """How many bytes the line leaves blank at its start, and the rest."""
    digits = match["bytes"]
    try:
        row = bytes.fromhex(digits)
    except ValueError:
        raise damaged(place, "some bytes of this line could not be read", _DUMP_AGAIN) from None
    if form == "xxd" and match["shown"]:
        # `xxd -e` prints each group backwards, and only its text column shows that.
        expected = "".join(chr(byte) if 32 <= byte < 127 else "." for byte in row)
        if "".join(match["shown"].split()) != "".join(expected.split()):
            message = "this line's bytes do not match its text, so they may be in another order"
            raise damaged(place, message, "dump it with plain `xxd`, and don't edit it")
    return (len(digits) - len(digits.lstrip())) // 3 if form == "i2cdump" else 0, row
