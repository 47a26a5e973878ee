"""The base of our own adapters. Making one only parses its name; entering it opens the device."""

import time
from typing import Self

from imagegen.buses.protocol import BusError


class Adapter:
    simulated = False
    drives_bksel = False

    def __enter__(self) -> Self:
        self.open()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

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
