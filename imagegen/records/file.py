"""The log as a file: JSON Lines, to which several stations can append at once."""

import codecs
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

FORMAT = "imagegen-record"
VERSION = 1

LOCK_SECONDS = 30
_BUSY = OSError if sys.platform == "win32" else BlockingIOError  # Wine has errors of its own
# A slip in the options must not append to a spec, a plan or a simulator file.
_NEVER_LOGS = (".yaml", ".yml", ".csv", ".xlsx", ".xls", ".ods", ".hex", ".bin", ".sh")


@contextmanager
def open_log(path: Path) -> Iterator[BinaryIO]:
    """Raises OSError."""
    if path.suffix.lower() in _NEVER_LOGS:
        raise OSError("it is another kind of file")
    with path.open("a+b") as file:
        file.seek(0)
        start = file.read(2)
        if start in (b"{\n", b"{\r"):
            raise OSError("it is another kind of file")
        if start in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
            raise OSError("it was saved as UTF-16, which only `records` reads")
        yield file


def append_line(path: Path, line: bytes) -> None:
    """It is on the disk when this returns."""
    with open_log(path) as file:
        with _exclusive(file):
            if size := file.seek(0, os.SEEK_END):
                file.seek(size - 1)
                # A crash may have torn the last line; ours must not be joined to it.
                line = line if file.read(1) == b"\n" else b"\n" + line
            file.write(line + b"\n")
            file.flush()
        os.fsync(file.fileno())  # outside the lock, so that a slow disk holds up no other site


@contextmanager
def _exclusive(file: BinaryIO) -> Iterator[None]:
    """Appending alone is not atomic on Windows or on a network share."""
    deadline = time.monotonic() + LOCK_SECONDS
    while True:
        try:
            _set_lock(file, held=True)
            break
        except _BUSY:
            if time.monotonic() > deadline:
                raise OSError(f"another program held it for {LOCK_SECONDS} s") from None
            time.sleep(0.002)
    try:
        yield
    finally:
        _set_lock(file, held=False)


def _set_lock(file: BinaryIO, *, held: bool) -> None:
    """It never waits. These are the locks of release 1.0, which may share the file.

    On Windows, portalocker locks the first 64 KiB and filelock another file, so neither of them
    would keep such a station out.
    """
    if sys.platform == "win32":
        import msvcrt

        position = os.lseek(file.fileno(), 0, os.SEEK_CUR)
        os.lseek(file.fileno(), 2**31 - 2, os.SEEK_SET)  # a lock on a real byte blocks readers
        try:
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK if held else msvcrt.LK_UNLCK, 1)
        finally:
            os.lseek(file.fileno(), position, os.SEEK_SET)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB if held else fcntl.LOCK_UN)
