"""Compile gamma specs for TI's LCD gamma buffers, and burn them.

The names in `__all__` are the public API; docs/api.md describes them. Every module is private.
"""

import importlib
from typing import TYPE_CHECKING

from imagegen.version import __version__

if TYPE_CHECKING:
    from imagegen.api.bench import preview, probe, read_unit
    from imagegen.api.changes import diff, diff_folders, diff_git
    from imagegen.api.dumps import inspect_image
    from imagegen.api.line import run_station
    from imagegen.api.logs import read_records
    from imagegen.api.plans import load_plan
    from imagegen.api.specs import Build, build, validate
    from imagegen.api.tuning import grade, tune
    from imagegen.api.units import burn, verify
    from imagegen.bench.report import Probing
    from imagegen.buses.protocol import Bus, BusError, NoAcknowledge
    from imagegen.curve.grading import Grade
    from imagegen.findings.finding import Finding, InputError, UsageError
    from imagegen.images.inspection import Inspection
    from imagegen.line.shift import Shift
    from imagegen.plan.exits import Exit
    from imagegen.plan.model import Plan
    from imagegen.records.summary import Records
    from imagegen.review.diff import Diff
    from imagegen.review.families import FamilyDiff
    from imagegen.station.result import Result, WordState
    from imagegen.tuning.session import Tuning

# Each name is imported when it is first used, so that a command loads only what it needs.
_MODULES = {
    "api.changes": ("diff", "diff_folders", "diff_git"),
    "api.dumps": ("inspect_image",),
    "api.specs": ("Build", "build", "validate"),
    "api.bench": ("preview", "probe", "read_unit"),
    "api.line": ("run_station",),
    "api.logs": ("read_records",),
    "line.shift": ("Shift",),
    "records.summary": ("Records",),
    "api.tuning": ("grade", "tune"),
    "curve.grading": ("Grade",),
    "tuning.session": ("Tuning",),
    "api.plans": ("load_plan",),
    "api.units": ("burn", "verify"),
    "bench.report": ("Probing",),
    "buses.protocol": ("Bus", "BusError", "NoAcknowledge"),
    "findings.finding": ("Finding", "InputError", "UsageError"),
    "plan.exits": ("Exit",),
    "plan.model": ("Plan",),
    "review.diff": ("Diff",),
    "review.families": ("FamilyDiff",),
    "images.inspection": ("Inspection",),
    "station.result": ("Result", "WordState"),
}

__all__ = [
    "Build",
    "Bus",
    "BusError",
    "Diff",
    "Exit",
    "FamilyDiff",
    "Finding",
    "Grade",
    "InputError",
    "Inspection",
    "NoAcknowledge",
    "Plan",
    "Probing",
    "Records",
    "Result",
    "Shift",
    "Tuning",
    "UsageError",
    "WordState",
    "__version__",
    "build",
    "burn",
    "diff",
    "diff_folders",
    "diff_git",
    "grade",
    "inspect_image",
    "load_plan",
    "preview",
    "probe",
    "read_records",
    "read_unit",
    "run_station",
    "tune",
    "validate",
    "verify",
]


if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(importlib.import_module(f"imagegen.{module}"), name)
        raise AttributeError(f"module 'imagegen' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
