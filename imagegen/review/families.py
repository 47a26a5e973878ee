"""Two sets of specs compared, each with its own tables and parents."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

from imagegen.design.compiler import compile_spec
from imagegen.design.model import Compiled, Design
from imagegen.findings.finding import Finding
from imagegen.findings.render import as_data
from imagegen.inputs.folders import Files
from imagegen.review.diff import Diff, diff_designs


class Side(NamedTuple):
    specs: Mapping[str, Path]  # by the name that pairs them
    files: Files
    prefix: str = ""  # such as `main:`, for a finding whose file is not the one on the disk

    def compile(self, name: str) -> Compiled:
        design, findings = compile_spec(self.specs[name], self.files)
        errors = (
            replace(found, file=self.prefix + found.file, spec=self.prefix + found.spec)
            for found in findings
            if found.severity == "error"
        )
        return Compiled(design, tuple(errors))


@dataclass(frozen=True)
class SpecDiff:
    """`diff` is None for a spec that was added or removed, or that has `findings`."""

    spec: str
    status: Literal["added", "removed", "changed"]
    diff: Diff | None = None
    findings: tuple[Finding, ...] = ()  # its errors
    fails_in: tuple[str, ...] = ()  # `old`, `new` or both
    added: Design | None = field(default=None, repr=False, compare=False)

    def as_dict(self) -> dict[str, Any]:
        unknown = Diff((), (), (), ()).as_dict() | {"differs": None, "reworkable": None}
        details = self.diff.as_dict() if self.diff else unknown
        return {
            "spec": self.spec,
            "status": self.status,
            **(details if self.status == "changed" else {}),
            **({"new_waivers": self.added.waivers} if self.added else {}),
            "fails_in": self.fails_in,
            "findings": [as_data(found) for found in self.findings],
        }


@dataclass(frozen=True)
class FamilyDiff:
    specs: tuple[SpecDiff, ...]  # all but the unchanged ones
    unchanged: int

    @property
    def differs(self) -> bool:
        return any(one.diff is None or one.diff.differs for one in self.specs)

    @property
    def findings(self) -> tuple[Finding, ...]:
        return tuple(found for one in self.specs for found in one.findings)

    def as_dict(self) -> dict[str, Any]:
        specs = [one.as_dict() for one in self.specs]
        return {"specs": specs, "unchanged": self.unchanged, "differs": self.differs}


def diff_sides(old: Side, new: Side) -> list[SpecDiff]:
    return [_diff_spec(name, old, new) for name in sorted({*old.specs, *new.specs})]


def family_of(specs: list[SpecDiff]) -> FamilyDiff:
    notable = [one for one in specs if one.diff is None or one.diff.is_notable]
    return FamilyDiff(tuple(notable), len(specs) - len(notable))


def _diff_spec(name: str, old: Side, new: Side) -> SpecDiff:
    if name not in new.specs:
        return SpecDiff(name, "removed")
    after = new.compile(name)
    if name not in old.specs:
        fails_in = () if after.design else ("new",)
        return SpecDiff(name, "added", None, after.findings, fails_in, after.design)
    before = old.compile(name)
    if before.design and after.design:
        return SpecDiff(name, "changed", diff_designs(before.design, after.design))
    failing = (side for side, one in (("old", before), ("new", after)) if not one.design)
    return SpecDiff(name, "changed", None, before.findings + after.findings, tuple(failing))
