"""Validate specs, and build them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from imagegen.api.arguments import PathName
from imagegen.design.compiler import compile_spec
from imagegen.design.discovery import find_specs
from imagegen.findings import checks
from imagegen.findings.finding import Finding, InputError, Place, finding, has_errors
from imagegen.outputs.files import write_outputs


@dataclass(frozen=True)
class Build:
    """What became of one spec. With no `files`, its findings say why."""

    spec: Path
    files: tuple[Path, ...]
    findings: tuple[Finding, ...]


def validate(*paths: PathName) -> list[Finding]:
    """Every finding of every spec. A folder stands for the specs in it."""
    specs, findings = find_specs(map(Path, paths))
    return findings + [found for one in validate_each(specs) for found in one.findings]


def build(*paths: PathName, out: PathName = "out", strict: bool = False) -> list[Build]:
    """Write `out/NAME/NAME.*` for each spec that has no error; with `strict`, no warning."""
    specs, findings = find_specs(map(Path, paths))
    empty_folders = [Build(Path(found.file), (), (found,)) for found in findings]
    return [*empty_folders, *build_each(specs, Path(out), strict=strict)]


def validate_each(specs: Iterable[Path]) -> Iterator[Build]:
    return (Build(spec, (), compile_spec(spec).findings) for spec in specs)


def build_each(specs: list[Path], out: Path, *, strict: bool) -> Iterator[Build]:
    namesakes: dict[str, list[Path]] = {}
    for spec in specs:
        namesakes.setdefault(spec.stem.casefold(), []).append(spec)
    for spec in specs:
        design, findings = compile_spec(spec)
        if rival := next(
            (other for other in namesakes[spec.stem.casefold()] if other != spec), None
        ):
            message = f"this spec and {rival} would both build into {out / spec.stem}"
            findings += (finding(checks.DUPLICATE_NAME, Place(str(spec)), message, "rename one"),)
        files: list[Path] = []
        if design and not has_errors(findings, strict=strict):
            try:
                files = write_outputs(design, out)
            except InputError as error:
                findings += error.findings
        yield Build(spec, tuple(files), findings)
