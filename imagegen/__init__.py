"""Compile gamma specs for TI's LCD gamma buffers, and burn them.

The names in `__all__` are the public API; docs/api.md describes them. Every module is private.
"""

from imagegen.api.review import diff, inspect_image
from imagegen.api.specs import Build, build, load_plan, validate
from imagegen.api.station import burn, preview, read_unit, verify
from imagegen.buses.protocol import Bus, BusError, NoAcknowledge
from imagegen.findings.finding import Finding, InputError, UsageError
from imagegen.plan.exits import Exit
from imagegen.plan.model import Plan
from imagegen.review.diff import Diff
from imagegen.review.inspection import Inspection
from imagegen.station.result import Result, WordState
from imagegen.version import __version__

__all__ = [
    "Build",
    "Bus",
    "BusError",
    "Diff",
    "Exit",
    "Finding",
    "InputError",
    "Inspection",
    "NoAcknowledge",
    "Plan",
    "Result",
    "UsageError",
    "WordState",
    "__version__",
    "build",
    "burn",
    "diff",
    "inspect_image",
    "load_plan",
    "preview",
    "read_unit",
    "validate",
    "verify",
]
