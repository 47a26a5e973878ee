"""Fixtures and silicon that differ from the ideal: a spec, conditions, the exit and the message."""

from tests.kit import codes, spec


def otp(part, **keys):
    document = spec(part, bank1=None)
    return document | {"otp": document.get("otp", {}) | keys}


def eeprom(**keys):
    return spec("BUF12840", eeprom={"chip": "24C04", "ea0": 0, "ea1": 1} | keys)


SET_ONLY, CLAMP = otp("BUF16820"), otp("BUF08832")
NO_LIMITS = CLAMP | {"bank0": {"codes": codes("BUF08832", without=["VCOM_HIGH", "VCOM_LOW"])}}
BLIND = {"adapter": "hides-nacks", "longest_read": 27, "returns_early": True}
SLOW = {"acquire_us": 20_000}
ONE_BANK = {"read_again": "selected-bank"}

SITUATIONS = {
    "VS off": (SET_ONLY, {"analog_supply": "off"}, 6, "VS is on"),
    "VS weak": (CLAMP, {"analog_supply": "weak"}, 6, "VS is on"),
    "write-protected": (eeprom(), {"write_protect": "silent"}, 6, "write protection"),
    "write-protected, with a NACK": (eeprom(), {"write_protect": "nack"}, 6, "write protection"),
    "broken BKSEL wire": (CLAMP, {"bksel_wire": "broken"}, 5, "BKSEL did not switch"),
    "dead first word": (SET_ONLY, {"dead_words": ["OUT1"]}, 4, "OUT1 reads back"),
    "dead limit": (
        CLAMP,
        {"dead_words": ["VCOM_HIGH"], "limits_acquired": "singly"},
        4,
        "VCOM_HIGH reads back",
    ),
    "hidden NACKs": (SET_ONLY, BLIND, 5, "`identify: false` under `otp`"),
    "hidden NACKs, EEPROM": (eeprom(), BLIND, 5, "`identify: false` under `eeprom`"),
    "hidden NACKs, waived": (otp("BUF16820", identify=False), BLIND, 0, ""),
    "hidden NACKs, EEPROM, waived": (eeprom(identify=False), BLIND, 0, ""),
    "hidden NACKs, die ID": (CLAMP, BLIND | {"limits_acquired": "general"}, 0, ""),
    "short reads": (SET_ONLY, {"longest_read": 8}, 5, "the adapter"),
    "SDA low": (CLAMP, {"adapter": "sda-low"}, 5, "adapter"),
    "SDA low, waived": (otp("BUF16820", identify=False), {"adapter": "sda-low"}, 5, "adapter"),
    "all ones": (eeprom(), {"adapter": "reads-ones"}, 5, "adapter"),
    "all ones, waived": (otp("BUF16820", identify=False), {"adapter": "reads-ones"}, 5, "adapter"),
    "slow acquire": (SET_ONLY, SLOW, 5, "`acquire_wait: 100 ms`"),
    "slow acquire, 16 writes": (CLAMP, SLOW, 5, "`acquire_wait: 100 ms`"),
    "slow acquire, cured": (otp("BUF16820", acquire_wait="100 ms"), SLOW, 0, ""),
    "slow acquire, 16 writes, cured": (otp("BUF08832", acquire_wait="100 ms"), SLOW, 0, ""),
    "skipped register": (SET_ONLY, {"skipped_words": ["VCOM2"]}, 5, "VCOM2 was not reloaded"),
    "mid-scale blank": (SET_ONLY, {"blank": 512}, 3, "`blank: 512`"),
    "mid-scale blank, cured": (otp("BUF16820", blank=512), {"blank": 512}, 0, ""),
    "mid-scale blank, wrongly": (otp("BUF16820", blank=512), {}, 3, "`blank: 0`"),
    "a lock that blocks the registers": (SET_ONLY, {"lock_blocks": "registers"}, 0, ""),
    "limits only singly": (CLAMP, {"limits_acquired": "singly"}, 0, ""),
    "limits never singly": (CLAMP, {"limits_acquired": "general"}, 0, ""),
    "limits never": (CLAMP, {"limits_acquired": "never"}, 5, "leaves the limits out"),
    "limits never, cured": (NO_LIMITS, {"limits_acquired": "never"}, 0, ""),
    "one bank read again": (eeprom(), ONE_BANK, 3, "`read_again: selected-bank`"),
    "one bank read again, cured": (eeprom(**ONE_BANK), ONE_BANK, 0, ""),
    "low byte first": (eeprom(), {"byte_order": "low-first"}, 6, "`byte_order: low-first`"),
    "low byte first, cured": (eeprom(byte_order="low-first"), {"byte_order": "low-first"}, 0, ""),
    "low byte first, wrongly": (eeprom(byte_order="low-first"), {}, 6, "`byte_order: high-first`"),
    "2 kbit on the high map": (eeprom(chip="24LC02B"), {"chip": "24LC02B"}, 0, ""),
}
