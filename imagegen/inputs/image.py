"""An EEPROM image from Intel HEX or raw binary.

intelhex decodes each record. It would accept a missing end record and refuse an identical
overlap, so the file as a whole is judged here.
"""

import io
import re
from collections.abc import Iterator
from typing import NamedTuple

from imagegen.findings import checks
from imagegen.findings.finding import InputError, Place, input_error
from imagegen.inputs.files import MEBIBYTE, InputFile, Text, decode

MAX_IMAGE_BYTES = 4 * MEBIBYTE
MAX_RECORDS = 40_000  # the largest EEPROM takes 16,384 of the usual size

_HEX_SUFFIXES = (".hex", ".ihex", ".ihx")
_TEXT_SUFFIXES = (".yaml", ".yml", ".json", ".csv", ".txt", ".html", ".sh")
# A file with such a line is text, whatever its name: Intel HEX, or S-records, which are refused.
_RECORD = re.compile(r"^ *(:|S[0-9])[0-9A-Fa-f]{8,} *$", re.MULTILINE)
_COMMENT = re.compile(r";|#|//")
_END_RECORD, _ADDRESS_RECORDS = "01", ("02", "04")
_SAVE_AGAIN = "save or copy the file again"


class Image(NamedTuple):
    """The bytes that a file gives, by address. A hex file may leave gaps."""

    file: str
    memory: dict[int, int]
    text: Text | None = None
    lines: dict[int, int] | None = None  # the hex line of each address

    @property
    def end(self) -> int:
        return max(self.memory) + 1

    def covers(self, addresses: range) -> bool:
        return all(address in self.memory for address in addresses)

    def read(self, addresses: range, gap: int) -> bytes:
        return bytes(self.memory.get(address, gap) for address in addresses)

    def place(self, address: int) -> Place:
        """The record that holds an address, or else the nearest one."""
        if not self.text or not self.lines:
            return Place(self.file)
        return self.text.place(self.lines[min(self.lines, key=lambda at: abs(at - address))])


def parse_image(file: InputFile, size: int, chip: str) -> Image:
    """Read an image that must fit in `size` bytes; `chip` names that limit in a finding."""
    if file.path.suffix.lower() in _HEX_SUFFIXES or _RECORD.search(decode(file.data[:2000])):
        image = _parse_hex(file.text(), size, chip)
    elif file.path.suffix.lower() in _TEXT_SUFFIXES:
        message, cure = f"{file.path.name} is not an image", "give a .hex or a .bin"
        raise input_error(checks.UNREADABLE_FILE, file.place, message, cure)
    elif len(file.data) > size:
        raise _too_large(file.place, f"the image has {len(file.data)} bytes", size, chip)
    else:
        image = Image(str(file.path), dict(enumerate(file.data)))
    if not image.memory:
        raise input_error(checks.IMAGE_FORMAT, file.place, "the image holds no data", _SAVE_AGAIN)
    return image


def _parse_hex(text: Text, size: int, chip: str) -> Image:
    if text.content.count(":") > MAX_RECORDS:
        message, cure = (
            f"the file has over {MAX_RECORDS} records",
            "check that it is the right file",
        )
        raise input_error(checks.INPUT_LIMIT, text.place(1), message, cure)
    memory: dict[int, int] = {}
    lines: dict[int, int] = {}
    address_record, ended, place = "", False, text.place(1)
    for place, record in _records(text):
        data, kind = _decode(address_record, record, place), record[7:9]
        if ended and data:
            raise _damaged(place, "data follows the end record", "check for two files joined")
        ended = ended or kind == _END_RECORD
        if kind in _ADDRESS_RECORDS:
            address_record = record
        for address, byte in data.items():
            if address >= size:
                raise _too_large(place, f"this record holds byte {address}", size, chip)
            if memory.setdefault(address, byte) != byte:
                message = f"byte {address} has another value on line {lines[address]}"
                raise _damaged(place, message, "keep only the record that is right")
            lines[address] = place.line
    if not ended:
        raise _damaged(place, "the file has no end record (:00000001FF), so it may be cut short")
    return Image(text.file, memory, text, lines)


def _records(text: Text) -> Iterator[tuple[Place, str]]:
    for number, line in enumerate(text.lines, 1):
        if content := "".join(_COMMENT.split(line, 1)[0].replace("\x1a", "").split()):
            place = text.place(number, 1, len(line))
            for record in re.findall(":[^:]*|[^:]+", content):
                yield place, record


def _decode(address_record: str, record: str, place: Place) -> dict[int, int]:
    import intelhex

    try:
        decoded = intelhex.IntelHex(io.StringIO(f"{address_record}\n{record}\n"))
    except intelhex.RecordChecksumError:
        raise _damaged(place, "this record's checksum is wrong") from None
    except intelhex.RecordLengthError:
        raise _damaged(place, "this record is not as long as it says") from None
    except (intelhex.IntelHexError, UnicodeError):
        cure = "save the file as Intel HEX, or as raw binary with the suffix .bin"
        raise _damaged(place, "this line is not an Intel HEX record", cure) from None
    return {address: decoded[address] for address in decoded.addresses()}


def _damaged(place: Place, message: str, cure: str = _SAVE_AGAIN) -> InputError:
    return input_error(checks.IMAGE_FORMAT, place, message, cure)


def _too_large(place: Place, fact: str, size: int, chip: str) -> InputError:
    message = f"{fact}, past the end of {chip} ({size} bytes)"
    return input_error(checks.IMAGE_SIZE, place, message, "check the chip, and the file's offset")
