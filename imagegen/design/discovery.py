"""From the paths that a user names to spec files."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from imagegen.findings import checks
from imagegen.findings.finding import Finding, Findings, InputError, Place, finding
from imagegen.inputs.files import MAX_DOCUMENT_BYTES, own_format, read_file
from imagegen.spec.document import parse_document

_SUFFIXES = (".yaml", ".yml", ".json")
_OUTPUT_SUFFIXES = (".plan.json", ".manifest.json", ".schema.json")
_SPEC_KEY = re.compile(r"""(^|[{,]\s*)["']?(part|bank[01]|supply)["']?\s*:""", re.I | re.M)


def find_specs(paths: Iterable[Path]) -> tuple[list[Path], list[Finding]]:
    """Files stand for themselves, and a folder for the specs in and under it. Each comes once."""
    specs: dict[str, Path] = {}
    findings = []
    for path in paths:
        found = list(_walk(path)) if os.path.isdir(path) else [path]  # noqa: PTH112 (never raises)
        if not found:
            message = f"the folder {path} holds no .yaml, .yml or .json spec"
            findings.append(finding(checks.NO_SPECS, Place(str(path)), message, "check the path"))
        for spec in found:
            specs.setdefault(os.path.abspath(spec), spec)  # noqa: PTH100 (a link keeps its name)
    return list(specs.values()), findings


def _walk(folder: Path) -> Iterator[Path]:
    for parent, folders, files in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(files):
            lower, path = name.lower(), Path(parent, name)
            is_candidate = lower.endswith(_SUFFIXES) and not lower.endswith(_OUTPUT_SUFFIXES)
            if is_candidate and not name.startswith(".") and not _is_foreign(path):
                yield path


def _is_foreign(path: Path) -> bool:
    """Whether a file is plainly some other document. One that can't be read may be a spec."""
    try:
        file = read_file(path, MAX_DOCUMENT_BYTES, Place(str(path)))
        if own_format(file):
            return True
        if _SPEC_KEY.search(file.text().content):
            return False
        root = parse_document(file, Findings())
    except InputError:
        return False
    return root is not None and not root["schema"].stated
