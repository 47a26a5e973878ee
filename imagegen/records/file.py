"""The log as a file: JSON Lines, to which several stations can append at once."""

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
# A slip in the options must not append to a spec, a plan or a simulator file.
_NEVER_LOGS = (".yaml", ".yml", ".csv", ".xlsx", ".xls", ".ods", ".hex", ".bin", ".sh")


@contextmanager
def open_log(path: Path) -> Iterator[BinaryIO]:
    """Raises OSError."""
    if path.suffix.lower() in _NEVER_LOGS:
        raise OSError("it is another kind of file")
    with path.open("a+b") as file:
        file.seek(0)
        if file.read(2) in (b"{\n", b"{\r"):
            raise OSError("it is another kind of file")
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
    """Appending alone is not atomic on Windows or on a network share.

    These are the locks of release 1.0, which may share the file. On Windows, portalocker locks
    the first 64 KiB and filelock another file, so neither would keep such a station out.
    """
    if sys.platform == "win32":
        import msvcrt

        def lock(mode: int) -> None:
            os.lseek(file.fileno(), 2**31 - 2, os.SEEK_SET)  # a lock on a real byte blocks readers
            msvcrt.locking(file.fileno(), mode, 1)

        deadline = time.monotonic() + LOCK_SECONDS
        while True:
            try:
                lock(msvcrt.LK_NBLCK)  # LK_LOCK sleeps a second between tries, and gives up
                break
            except OSError:
                if time.monotonic() > deadline:
                    raise OSError(f"another program held it for {LOCK_SECONDS} s") from None
                time.sleep(0.005)
        try:
            yield
        finally:
            lock(msvcrt.LK_UNLCK)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX)
        try:
            yield
        finally:
            fcntl.flock(file, fcntl.LOCK_UN)
