"""What a growing log says of each serial, for a station that must know before it burns."""

import os
import threading
from pathlib import Path

from imagegen.plan.exits import ONE_BANK
from imagegen.records.entries import Entry, lines_of, parse


class History:
    """Each question first reads what any station has added since the last. Raises OSError."""

    def __init__(self, path: Path, plan_digest: str, bank: int | None) -> None:
        self._path = path
        self._plan_digest = plan_digest
        self._other_bank = None if bank is None else ONE_BANK.format(1 - bank)
        self._read_to = 0
        self._touched: set[str] = set()
        self._passed: set[str] = set()
        self._lock = threading.Lock()

    def has_passed(self, serial: str) -> bool:
        """This plan, in the banks that this station handles."""
        self.catch_up()
        return serial in self._passed

    def was_burned(self, serial: str) -> bool:
        """A run that never reached a write doesn't explain a unit that holds the spec."""
        self.catch_up()
        return serial in self._touched

    def catch_up(self) -> None:
        with self._lock, self._path.open("rb") as file:
            if self._read_to > file.seek(0, os.SEEK_END):
                self._read_to = 0  # the log was moved away, and this is a new one
            file.seek(self._read_to)
            for line in lines_of(file):
                self._take(parse(line))
                if line.endswith(b"\n"):  # or it is still being written, and is read again
                    self._read_to = file.tell()

    def _take(self, entry: Entry | str) -> None:
        if isinstance(entry, str) or entry.action != "burn" or not entry.serial:
            return
        if entry.exit == 0 or entry.writes_sent or entry.event == "started":
            self._touched.add(entry.serial)
        is_ours = entry.plan_digest == self._plan_digest
        is_other_bank = self._other_bank is not None and self._other_bank in entry.message
        if entry.exit == 0 and is_ours and not is_other_bank:
            self._passed.add(entry.serial)


def burned_values(path: Path, serial: str) -> dict[str, int]:
    """A unit's per-unit codes: as it last passed with them, or else as they were last sent."""
    sent, passed = dict[str, int](), dict[str, int]()
    with path.open("rb") as file:
        for entry in map(parse, lines_of(file)):
            if isinstance(entry, Entry) and entry.action == "burn" and entry.serial == serial:
                if entry.exit == 0:
                    passed |= entry.per_unit
                elif entry.writes_sent or entry.event == "started":
                    sent |= entry.per_unit
    return sent | passed
