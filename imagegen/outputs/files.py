"""A design's output files: made in memory, then written all together."""

import hashlib
from contextlib import suppress
from pathlib import Path

from imagegen.design.model import Design
from imagegen.disk import replace_files
from imagegen.findings import checks
from imagegen.findings.finding import InputError, Place, input_error
from imagegen.images.building import make_image
from imagegen.inputs.files import reason
from imagegen.outputs.manifest import manifest_json
from imagegen.plan.document import plan_as_json, plan_digest
from imagegen.planners.plans import burn_plan
from imagegen.review.report import report_page
from imagegen.script.render import plan_as_script

_SUFFIXES = ("manifest.json", "hex", "bin", "plan.json", "burn.sh", "report.html")


def make_outputs(design: Design) -> dict[str, bytes]:
    """Each file's name and content. The manifest comes last, and lists the others."""
    plan = burn_plan(design)
    digest = plan_digest(plan)
    layout, codes = design.board.layout, {n: [*design.codes(n).values()] for n in design.banks}
    image = make_image(layout, codes, design.options.base) if layout else None
    files = {f"{design.name}.hex": image.hex, f"{design.name}.bin": image.binary} if image else {}
    files[f"{design.name}.plan.json"] = plan_as_json(plan).encode()
    files[f"{design.name}.burn.sh"] = plan_as_script(plan).encode()

    sums = (
        {"Image, CRC-32": image.checksums["crc32"], "Image, byte sum": image.checksums["byte_sum"]}
        if image
        else {}
    )
    sums["Plan digest"] = digest
    spec, *others = design.inputs.values()
    for name, sha256 in (spec, *sorted(others), *_digests(files).items()):
        sums[f"{name}, SHA-256"] = sha256
    files[f"{design.name}.report.html"] = report_page(design, plan, sums).encode(errors="replace")
    files[f"{design.name}.manifest.json"] = manifest_json(
        design, digest, _digests(files), image
    ).encode()
    return files


def possible_outputs(name: str, out: Path) -> list[Path]:
    return [out / name / f"{name}.{suffix}" for suffix in _SUFFIXES]


def write_outputs(design: Design, out: Path) -> list[Path]:
    folder = out / design.name
    contents = {folder / name: content for name, content in make_outputs(design).items()}
    # A spec that changed its part must not leave the old part's image behind.
    earlier = possible_outputs(design.name, out)

    def refuse(cause: str, cure: str) -> InputError:
        message = f"can't write to {folder}: {cause}"
        return input_error(
            checks.OUTPUT_FAILED, Place(str(next(iter(design.inputs)))), message, cure
        )

    if not design.name.strip("."):
        raise refuse("the spec's name is only dots", "rename the spec")
    try:
        for path in filter(Path.exists, earlier):
            if path.is_dir() or any(path.samefile(source) for source in design.inputs):
                kind = "a folder" if path.is_dir() else "an input of this spec"
                raise refuse(f"{path.name} there is {kind}", "choose another folder with -o")
        folder.mkdir(parents=True, exist_ok=True)
        replace_files(contents, outdated=earlier)
    except OSError as error:
        with suppress(OSError):
            folder.rmdir()  # only if it is empty
        raise refuse(reason(error), "check the folder, or choose another with -o") from None
    return list(contents)


def _digests(files: dict[str, bytes]) -> dict[str, str]:
    return {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
