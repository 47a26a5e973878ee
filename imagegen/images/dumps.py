"""An image from a file, whatever its name: what it holds says what it is."""

import re

from imagegen.findings import checks
from imagegen.findings.finding import Findings, InputError, input_error
from imagegen.images import records
from imagegen.images.listings import listing_form, read_listing
from imagegen.images.model import Image, damaged
from imagegen.inputs.files import InputFile, decode, is_unicode
from imagegen.parts.eeproms import EEPROMS, ERASED, Eeprom

FORMS = (
    "Intel HEX, S-records, TI-TXT, PonyProg, raw binary, or the text of hexdump -C, xxd or i2cdump"
)

_HEX_SUFFIXES = (".hex", ".ihex", ".ihx")
_TEXT_SUFFIXES = (".yaml", ".yml", ".json", ".csv", ".txt", ".html", ".sh")
_PONYPROG_MARK, _PONYPROG_HEADER, _PONYPROG_SIZE_AT = b"E2P!Lanc", 152, 14
_OTHER_FILES = (
    b"\x7fELF",
    b"PK\x03\x04",
    b"\x1f\x8b\x08",
    b"%PDF",
    b"\x89PNG",
    b"\xd0\xcf\x11\xe0",
)
_NOT_IN_TEXT = re.compile("[\0-\x08\x0e-\x19\x1c-\x1f\x7f]")


def parse_image(file: InputFile, chip: Eeprom | None, findings: Findings) -> Image:
    """With no `chip`, it may be as large as the largest."""
    image = _read(file, chip)
    if not image.memory:
        raise damaged(file.place, "the image holds no data")
    limit = chip or EEPROMS[-1]
    name = f"a {chip.name}" if chip else "the largest EEPROM"
    return image if image.end <= limit.size else _cut_to(image, limit.size, name, findings)


def _read(file: InputFile, chip: Eeprom | None) -> Image:
    data, suffix = file.data, file.path.suffix.lower()
    binary = Image(str(file.path), dict(enumerate(data)))
    is_whole_chip = chip is not None and len(data) == chip.size
    if is_whole_chip and suffix == ".bin":  # whatever it looks like: an EEPROM may hold text
        is_hex = _is_text(data) and records.INTEL_HEX.match(text := decode(data))
        return records.read_intel_hex(file.text()) if is_hex and ":00000001" in text else binary
    if data.startswith(_PONYPROG_MARK):
        return _read_ponyprog(file)
    start = decode(data[:4000])
    if records.INTEL_HEX.search(start):
        return records.read_intel_hex(file.text())
    if records.S_RECORDS.search(start):
        return records.read_s_records(file.text())
    if records.TI_TXT.search(start):
        return records.read_ti_txt(file.text())
    is_text = _is_text(data.rstrip(b"\0") if "\n" in start[:200] and len(start) > 200 else data)
    if is_text and (form := listing_form(file.text())):
        return read_listing(file.text(), form)
    if suffix in _HEX_SUFFIXES:
        return records.read_intel_hex(file.text())
    if is_text or suffix in _TEXT_SUFFIXES or (data.startswith(_OTHER_FILES) and not is_whole_chip):
        kind = "is text, and no dump" if is_text else "is no image"
        message = f"{file.path.name} {kind} that imagegen knows"
        raise input_error(checks.UNREADABLE_FILE, file.place, message, f"give {FORMS}")
    return binary


def _is_text(data: bytes) -> bool:
    if b"\0" not in data:  # in any code page; an erased byte is a letter in few
        text = decode(data)
        has_ascii = re.search("[0-9A-Za-z\n]", text)
        return bool(has_ascii) and not _NOT_IN_TEXT.search(text) and b"\xff\xff" not in data
    text = decode(data)
    is_wide = is_unicode(data) and "\0" not in text and 2 * len(text) >= len(data) // 2
    is_readable = 2 * sum(map(str.isascii, text)) > len(text) and not _NOT_IN_TEXT.search(text)
    return is_wide and is_readable and b"\0" in data.rstrip(b"\0")


def _read_ponyprog(file: InputFile) -> Image:
    data = file.data[_PONYPROG_HEADER:]
    stated = int.from_bytes(file.data[_PONYPROG_SIZE_AT : _PONYPROG_SIZE_AT + 4], "little")
    if stated > len(data) and any(stated == chip.size for chip in EEPROMS):
        raise damaged(file.place, f"the file should hold {stated} bytes, and has {len(data)}")
    return Image(str(file.path), dict(enumerate(data)))


def _cut_to(image: Image, size: int, chip: str, findings: Findings) -> Image:
    """A chip that was read as a larger one comes padded, or repeated."""
    memory = {at: byte for at, byte in image.memory.items() if at < size}
    beyond = {at: byte for at, byte in image.memory.items() if at >= size}
    if set(beyond.values()) == {ERASED} and memory:
        how = "is padded with 0xFF"
    elif image.end % size == 0 and all(memory.get(at % size) == beyond[at] for at in beyond):
        how = "repeats itself"
    else:
        raise _too_large(image, size, chip, beyond)
    message = f"the image {how} past the end of {chip} ({size} bytes); that part is not read"
    cure = "the chip was probably read as a larger one; if it is larger, name the right chip"
    findings.add(checks.IMAGE_LONGER, image.place(size), message, cure)
    return image._replace(memory=memory)


def _too_large(image: Image, size: int, chip: str, beyond: dict[int, int]) -> InputError:
    first = min((at for at, byte in beyond.items() if byte != ERASED), default=min(beyond))
    message = f"the image has data at byte {first}, past the end of {chip} ({size} bytes)"
    cure = "check the chip, and the file's offset"
    return input_error(checks.IMAGE_SIZE, image.place(first), message, cure)
