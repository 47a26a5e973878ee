"""Grade a measured ramp, and tune a panel."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path

from imagegen.api.arguments import PathName, optional_path
from imagegen.buses.protocol import Bus
from imagegen.curve.grading import DICOM_STEPS, Grade, grade_lights
from imagegen.curve.ramp import by_gray, check_dicom
from imagegen.curve.targets import Dicom, Target, parse_target
from imagegen.design.compiler import compile_spec, load_design
from imagegen.disk import replace_files
from imagegen.findings import checks
from imagegen.findings.finding import UsageError, input_error
from imagegen.inputs.files import InputFile, read_file, reason
from imagegen.inputs.numbers import NumberError
from imagegen.plan.exits import Exit
from imagegen.planners.plans import preview_plan
from imagegen.station.fixture import Bksel, Fixture
from imagegen.station.session import Session
from imagegen.station.stop import Stop
from imagegen.tables.grid import MAX_TABLE_BYTES
from imagegen.tables.ramps import read_ramp
from imagegen.tables.sheets import request_of_options
from imagegen.tuning import saving
from imagegen.tuning.meters import DEFAULT_SECONDS, checked
from imagegen.tuning.session import Bench, Tuning
from imagegen.tuning.setup import taps_of, trimmed_vcoms


def grade(
    ramp: PathName,
    target: float | str,
    *,
    tolerance: float | None = None,
    ambient: float | None = None,
    levels: int | None = None,
    sheet: str | None = None,
    column: str | None = None,
) -> Grade:
    """Judge light that was measured against gray level."""
    aim = _with_ambient(_target(target), ambient)
    _check_numbers(tolerance, levels)
    file = read_file(Path(ramp), MAX_TABLE_BYTES)
    found = read_ramp(file, lambda: request_of_options(file, sheet=sheet, column=column), levels)
    lights = {point.level: point.light for point in by_gray(found, file.place, "--levels {}")}
    if isinstance(aim, Dicom) and ambient is None:
        aim = Dicom(found.ambient or 0)
    if isinstance(aim, Dicom) and len(lights) <= DICOM_STEPS // 2:
        message = f"DICOM is judged in {DICOM_STEPS} steps, and the ramp has {len(lights)} grays"
        raise input_error(checks.RAMP_RANGE, file.place, message, "measure grays 0, 15 ... 255")
    ends = lights[0], lights[found.levels - 1]
    check_dicom(aim, found.unit, found.is_luminance, ends, file.place)
    return grade_lights(lights, aim, tolerance, found.unit)


def tune(
    spec: PathName,
    bus: Bus | str | int,
    *,
    save: PathName,
    meter: str | Callable[[int], float] | None = None,
    flicker: str | Callable[[], float] | None = None,
    target: float | str | None = None,
    grays: Sequence[int] | None = None,
    tolerance: float | None = None,
    ambient: float | None = None,
    levels: int | None = None,
    save_ramp: PathName | None = None,
    meter_timeout: float = DEFAULT_SECONDS,
    bksel: Bksel | None = None,
    bank: int | None = None,
    trace: PathName | None = None,
    progress: Callable[[str], None] = lambda _: None,
) -> Tuning:
    """Preview, measure and refit a bank, by default the first. It can't write nonvolatile memory.

    `progress` gets a line for each result, and one that starts with a CR for each reading.
    """
    design, fixture = load_design(Path(spec)), Fixture(bus, bksel, trace=optional_path(trace))
    shown = min(design.banks) if bank is None else bank
    if shown not in design.banks:
        raise UsageError(f"the spec has no bank {bank}")
    if not (meter or flicker or fixture.is_simulated):
        raise UsageError("give --meter, --flicker or both; only sim: has an invented meter")
    if flicker and not trimmed_vcoms(design, shown):
        raise UsageError("--flicker trims a VCOM that is under `per_unit`, and the spec has none")
    if save_ramp and flicker and not meter:
        raise UsageError("--save-ramp needs --meter")
    _check_numbers(tolerance, levels, meter_timeout)
    curve = design.banks[shown].curve
    aim = _target(target) if target is not None else curve.target if curve else None
    aim = aim and _with_ambient(aim, ambient)
    taps = taps_of(design, shown, aim, grays, levels, tolerance) if meter or not flicker else None
    spec_path, ramp_path = Path(save), optional_path(save_ramp)
    saving.check_paths(design, *filter(None, (spec_path, ramp_path)))
    read_light = checked("--meter", meter, meter_timeout) if meter else None
    read_flicker = checked("--flicker", flicker, meter_timeout) if flicker else None
    bench = Bench(design, shown, taps, read_light, read_flicker, progress)

    def job(session: Session) -> Exit:
        bench.tune(session)
        how = "" if meter or flicker else ", on an invented panel"
        files = {spec_path: saving.spec_text(design, spec_path, shown, bench.codes, how)}
        files |= (
            {ramp_path: saving.ramp_text(bench.grade, how)} if ramp_path and bench.grade else {}
        )
        if errors := _errors_in(spec_path, files[spec_path]):
            raise Stop(Exit.DIFFERENT, "bad-spec", f"the codes found would not build: {errors[0]}")
        try:
            replace_files({path: text.encode() for path, text in files.items()})
        except OSError as error:
            raise Stop(Exit.STATION_FAULT, "save", f"can't write {save}: {reason(error)}") from None
        return Exit.DONE

    plan = preview_plan(design, shown)
    middles = {word.key: sum(word.per_unit) // 2 for word in plan.words if word.per_unit}
    result = Session("tune", plan, fixture, middles).perform(job)
    return Tuning(
        result.exit,
        shown,
        bench.codes,
        bench.grade,
        bench.readings,
        result.problems,
        result.notes,
        result.simulated,
    )


def _errors_in(path: Path, text: str) -> list[str]:
    findings = compile_spec(InputFile(path, text.encode())).findings
    return [found.message for found in findings if found.severity == "error"]


def _target(target: float | str) -> Target:
    try:
        return parse_target(str(target))
    except NumberError as error:
        raise UsageError(f"--target: {error}; {error.cure}") from None


def _with_ambient(target: Target, ambient: float | None) -> Target:
    if ambient is None:
        return target
    if isinstance(target, Dicom) and 0 <= ambient < math.inf:
        return Dicom(ambient)
    raise UsageError("--ambient is a luminance of 0 or more, and only a dicom target takes it")


def _check_numbers(tolerance: float | None, levels: int | None, seconds: float = 1) -> None:
    if tolerance is not None and not 0 < tolerance < math.inf:
        raise UsageError("--tolerance must be above 0, such as 0.2")
    if levels is not None and not 3 <= levels <= 1 << 16:
        raise UsageError("--levels is the number of gray levels, such as 256 for 8 bits")
    if not seconds > 0:
        raise UsageError("--meter-timeout must be above 0")
