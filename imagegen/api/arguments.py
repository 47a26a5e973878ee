"""Paths, as callers give them."""

from os import PathLike
from pathlib import Path

PathName = str | PathLike[str]


def optional_path(path: PathName | None) -> Path | None:
    return None if path is None else Path(path)
