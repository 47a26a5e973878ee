"""The report's account of a `curve`."""

from collections.abc import Iterator

from imagegen.curve.fit import Curve
from imagegen.design.model import Design
from imagegen.findings.wording import signed
from imagegen.pages.blocks import beside, note, table
from imagegen.pages.charts import Chart
from imagegen.pages.markup import Markup, join
from imagegen.parts.scale import show_volts


def curve_blocks(design: Design, bank: int, curve: Curve) -> Iterator[Markup]:
    top = curve.levels - 1
    chart = Chart((0, top), (0, 100), 170)
    chart.grid("%")
    chart.scale("gray level")
    grays = (top * step / 64 for step in range(65))
    chart.line(((gray, 100 * curve.share(curve.wanted_light(gray))) for gray in grays), "target")
    settings, rows = design.banks[bank].settings, []
    for tap in curve.taps:
        setting = settings[tap.channel]
        volts = design.scale.volts(setting.code or 0)
        wanted, light = curve.wanted_light(tap.gray), curve.light_at(tap, volts)
        gamma = curve.effective_gamma(tap.gray, light)
        chart.dot(tap.gray, 100 * curve.share(light), "main")
        rows.append(
            [
                design.label(setting.channel),
                tap.gray,
                show_volts(abs(volts - tap.center), 3),
                f"{wanted:.4g}",
                f"{light:.4g}",
                f"{signed(100 * (light / wanted - 1), 2)} %" if wanted > 1e-9 else "",
                "" if gamma is None else f"{gamma:.3f}",
            ]
        )
    legend = {"target": curve.target.describe(), "main": "what the rounded codes give"}
    headings = ["Tap", "Gray", "Cell", "Target light", "Real light", "Error", "Point gamma"]
    remark = note(
        f"Light is the response's {curve.unit}. Grays between taps depend on the source driver."
    )
    yield beside(
        chart.figure("Light, from black to white", legend),
        join([table(headings, rows, numeric=range(1, 7)), remark]),
    )
