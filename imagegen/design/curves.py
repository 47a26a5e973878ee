"""The keys under `curve`: from a target and a response to a setting for each tap."""

from fractions import Fraction

from imagegen.curve.fit import Curve, Tap
from imagegen.curve.panel import Cut, Panel, fit_panel
from imagegen.curve.targets import JND_RANGE, Dicom, PowerLaw, Srgb, Target, gsdf_luminance
from imagegen.design.context import Context
from imagegen.design.ladder import Ladder
from imagegen.design.model import Setting
from imagegen.findings import checks
from imagegen.findings.finding import input_error
from imagegen.findings.wording import count, quote
from imagegen.inputs.folders import beside
from imagegen.inputs.numbers import parse_real
from imagegen.inputs.tree import Node
from imagegen.parts.scale import TOP_CODE, show_volts
from imagegen.spec.document import Spec, file_node, is_readable
from imagegen.tables.light import read_response

DEFAULT_LEVELS = 256
EXPONENTS = (Fraction(1, 10), Fraction(10))


def read_curve(context: Context, node: Node, ladder: Ladder) -> tuple[Curve | None, list[Setting]]:
    """The curve, and a setting for every tap; after a finding, those settings have no value."""
    spec = context.spec
    target = _read_target(spec, node)
    levels, pairs = _read_pairs(spec, node, ladder)
    fitted = None
    with spec.findings.gathering():
        fitted = _read_panel(spec, node, target)
    unsolved = [Setting(channel, "curve", node.key_place) for channel in ladder.taps]
    if not (target and pairs and fitted):
        return None, unsolved

    # The upper taps go from the outermost pair in, and the lower ones back out.
    sides = [(1, *pair) for pair in pairs] + [(-1, *pair) for pair in reversed(pairs)]
    taps = [Tap(c.name, side[1], side[2]) for c, side in zip(ladder.taps, sides, strict=True)]
    curve = Curve(target, *fitted, levels, tuple(taps), (beside(file_node(node["response"])),))
    volts = [center + sign * curve.cell_volts(gray) for sign, gray, center, _ in sides]
    scale = context.supply.scale if context.supply else None
    ends = [scale.nearest_code(end) for end in (min(volts), max(volts))] if scale else []
    if not all(0 <= code <= TOP_CODE for code in ends):
        needed = f"{show_volts(min(volts))} to {show_volts(max(volts))}"
        message = f"the curve needs taps from {needed}, beyond what codes 0-{TOP_CODE} give"
        cure = "check `center` and that the response is in cell volts, or lower `white` or `black`"
        spec.findings.add(checks.VOLTS_RANGE, sides[0][3].place, message, cure)
        return None, unsolved
    return curve, [
        context.setting(channel, "curve", item.place, tap_volts)
        for channel, tap_volts, (*_, item) in zip(ladder.taps, volts, sides, strict=True)
    ]


def _read_target(spec: Spec, node: Node) -> Target | None:
    name = (node["target"].text or "").strip().lower()
    ambient = spec.parse(node["ambient"], parse_real)
    if name and ambient is not None and (name != "dicom" or ambient < 0):
        message = "`ambient` is a luminance of 0 or more, and only a dicom target takes it"
        spec.findings.add(checks.BAD_VALUE, node["ambient"].place, message, "correct or delete it")
        return None
    if name in ("dicom", "srgb"):
        return Dicom(float(ambient or 0)) if name == "dicom" else Srgb()
    exponent = spec.parse(node["target"], lambda text: parse_real(text.replace(",", ".")))
    if exponent is not None and not EXPONENTS[0] <= exponent <= EXPONENTS[1]:
        message = f"a gamma of {name} is outside {float(EXPONENTS[0])} to {EXPONENTS[1]}"
        spec.findings.add(checks.BAD_VALUE, node["target"].place, message, "give one such as 2.2")
        return None
    return None if exponent is None else PowerLaw(float(exponent))


def _read_pairs(
    spec: Spec, node: Node, ladder: Ladder
) -> tuple[int, list[tuple[int, Fraction, Node]]]:
    """The number of levels, and each pair's gray, center and node; no pairs after a finding."""
    stated_levels = spec.integer(node["levels"])
    levels = DEFAULT_LEVELS if stated_levels is None else stated_levels
    if levels < 2:
        message = "`levels` must be 2 or more"
        spec.findings.add(checks.BAD_VALUE, node["levels"].place, message, "8 bits give 256")
    if levels < 2 or node["levels"].rejected:
        return levels, []

    pairs = []
    items, center = node["grays"].items, node["center"]
    centers = center.items if isinstance(center.value, list) else [center] * len(items)
    for item, center_node in zip(items, centers, strict=False):
        gray, volts = spec.integer(item), spec.volts(center_node)
        if gray is not None and not 0 <= gray < levels:
            message = f"gray {gray} is outside 0-{levels - 1}"
            cure = "correct it, or state `levels`: 1024 for a 10-bit panel"
            spec.findings.add(checks.CURVE_TAPS, item.place, message, cure)
        elif gray is not None and volts is not None:
            pairs.append((gray, volts, item))

    top = max((gray for gray, _, _ in pairs), default=0)
    if stated_levels is None and top in (63, 127):
        message = f"the top gray is {top}, and `levels` is {levels} by default"
        cure = f"add `levels: {top + 1}`, or `levels: {levels}` if that is meant"
        spec.findings.add(checks.CURVE_LEVELS, node["grays"].key_place, message, cure)
    if not ladder.complete or node["grays"].rejected:
        return levels, []
    taps = len(ladder.taps)
    if taps != 2 * len(items):
        message = f"the ladder has {count(taps, 'tap')}, and `grays` sets {2 * len(items)}"
        cure = "give one gray for each pair of taps; `ladder` and `unused` say which are taps"
        spec.findings.add(checks.CURVE_TAPS, node["grays"].place, message, cure)
    elif len(centers) != len(items):
        message = f"`center` lists {count(len(centers), 'voltage')} for {count(len(items), 'pair')}"
        spec.findings.add(
            checks.CURVE_TAPS, center.place, message, "give one, or one for each pair"
        )
    return levels, pairs if taps == 2 * len(pairs) == 2 * len(items) == 2 * len(centers) else []


def _read_panel(spec: Spec, node: Node, target: Target | None) -> tuple[Panel, str] | None:
    black, white = (
        None if (volts := spec.volts(end)) is None else Cut(float(volts), end.place)
        for end in (node["black"], node["white"])
    )
    if not is_readable(node["response"]):
        return None
    place = file_node(node["response"]).place
    measurement = read_response(spec.table(node["response"]))
    if node["black"].rejected or node["white"].rejected:
        return None
    panel = fit_panel(measurement.points, black, white, place, spec.findings)
    if isinstance(target, Dicom):
        if not measurement.is_luminance:
            message = f"a dicom target needs luminance in cd/m2, not {quote(measurement.heading)}"
            cure = "measure with a luminance meter, and head the column `Luminance (cd/m2)`"
            raise input_error(checks.RESPONSE_UNITS, place, message, cure)
        darkest, brightest = panel.black + target.ambient, panel.white + target.ambient
        if darkest < gsdf_luminance(JND_RANGE[0]) or brightest > gsdf_luminance(JND_RANGE[1]):
            message = (
                f"the panel spans {darkest:g} to {brightest:g} cd/m2, and DICOM only 0.05 to 3993"
            )
            cure = "state the `ambient` light, or narrow the response with `black` and `white`"
            raise input_error(checks.CURVE_RANGE, node["target"].place, message, cure)
    return panel, measurement.heading
