"""The base of our own adapters. Making one only parses its name; entering it opens the device."""

import time
from collections.abc import Collection
from typing import Self

from imagegen.buses.protocol import BusError
from imagegen.findings.finding import UsageError
from imagegen.findings.wording import listing, quote


class Adapter:
    simulated = False
    drives_bksel = False

    def __enter__(self) -> Self:
        self.open()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def identity(self) -> str:
        """The same for two names of one bus, as far as names can tell."""
        raise NotImplementedError

    def open(self) -> None:
        pass

    def close(self) -> None:
        pass

    def transfer(self, address: int, data: bytes, count: int) -> bytes:
        raise NotImplementedError

    def wait(self, seconds: float) -> None:
        time.sleep(seconds)

    def set_bksel(self, level: int) -> None:
        raise BusError("this bus has no BKSEL pin")


def missing_extra(extra: str, library: str) -> BusError:
    cure = f"install imagegen with its `{extra}` extra, as in `pip install '.[{extra}]'`"
    return BusError(f"this adapter needs {library}: {cure}")


def serial_and_pin(name: str, pins: Collection[str]) -> tuple[str, str | None]:
    """The parts of `KIND:SERIAL?bksel=PIN`. Both are optional."""
    serial, _, query = name.partition(":")[2].partition("?")
    key, _, pin = query.partition("=")
    if query and (key != "bksel" or pin.upper() not in pins):
        cure = f"give bksel={listing(pins, 'or')}"
        raise UsageError(f"--bus: {quote(query)} is not a setting of this adapter; {cure}")
    return serial.lstrip("/"), pin.upper() or None
