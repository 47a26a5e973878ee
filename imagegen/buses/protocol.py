"""What a station needs from an I2C adapter."""

from typing import Protocol


class BusError(Exception):
    """A transfer, the adapter or BKSEL failed. The message gives the cause and the cure."""


class NoAcknowledge(BusError):
    """A byte was not acknowledged. That does not prove that no data arrived."""


class Bus(Protocol):
    """Implement these two methods to burn through another adapter."""

    def transfer(self, address: int, data: bytes, count: int) -> bytes:
        """One transaction with one STOP: write `data`, then read `count` bytes, if not 0.

        Never send anything twice. Raise NoAcknowledge for a NACK, and BusError for the rest.
        """

    def wait(self, seconds: float) -> None:
        """Keep the bus silent for at least this long; usually `time.sleep`."""
