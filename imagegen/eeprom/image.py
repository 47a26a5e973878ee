"""The image of a design's EEPROM, as binary and as Intel HEX."""

import io
import zlib
from pathlib import Path
from typing import NamedTuple

from imagegen.design.model import Design
from imagegen.inputs.files import InputFile
from imagegen.inputs.image import parse_image
from imagegen.parts.eeproms import ERASED, Layout, pack, unpack


class EepromImage(NamedTuple):
    binary: bytes
    hex: bytes

    @property
    def checksums(self) -> dict[str, str]:
        """What an operator compares with the programmer's display."""
        return {
            "crc32": f"0x{zlib.crc32(self.binary):08X}",
            "byte_sum": f"0x{sum(self.binary):08X}",
        }


def make_image(design: Design, layout: Layout) -> EepromImage:
    base = design.options.base or bytes([ERASED]) * layout.chip.size
    memory = bytearray(base)
    for bank in design.banks:
        addresses = layout.bank_range(bank)
        memory[addresses.start : addresses.stop] = pack(
            design.codes(bank).values(), layout.byte_order
        )
    image = EepromImage(bytes(memory), _to_hex(bytes(memory)))
    _decode_again(image, design, layout, base)
    return image


def _to_hex(memory: bytes) -> bytes:
    """Every byte, in 16-byte records with CRLF: some programmers keep old data in a gap."""
    from intelhex import IntelHex

    records, text = IntelHex(), io.StringIO()
    records.frombytes(memory)
    records.write_hex_file(text, byte_count=16)
    return text.getvalue().replace("\n", "\r\n").encode("ascii")


def _decode_again(image: EepromImage, design: Design, layout: Layout, base: bytes) -> None:
    """Read the hex file as a user's would be read, and compare it with the design."""
    everything = range(layout.chip.size)
    decoded = parse_image(
        InputFile(Path("image.hex"), image.hex), len(everything), layout.chip.name
    )
    ours = {address for bank in design.banks for address in layout.bank_range(bank)}
    is_right = (
        decoded.memory == dict(enumerate(image.binary))
        and decoded.covers(everything)
        and all(image.binary[at] == base[at] for at in everything if at not in ours)
        and all(
            unpack(decoded.read(layout.bank_range(bank), ERASED), layout.byte_order)
            == [*design.codes(bank).values()]
            for bank in design.banks
        )
    )
    if not is_right:
        raise RuntimeError("the image does not decode to its spec: this is a bug in imagegen")
