"""The report's plots, as inline SVG."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from imagegen.design.levels import sure_volts, swing_of
from imagegen.design.model import Design, Setting
from imagegen.parts.eeproms import Layout
from imagegen.parts.model import Role
from imagegen.review.markup import Markup, tag

if TYPE_CHECKING:
    from imagegen.curve.fit import Curve

WIDTH, LEFT, RIGHT, TOP = 880, 52, 792, 16


class Axis(NamedTuple):
    """Maps `low` to `high` onto the pixels `start` to `end`."""

    low: float
    high: float
    start: float
    end: float

    def at(self, value: float) -> float:
        return self.start + (self.end - self.start) * (value - self.low) / (self.high - self.low)


def ladder_chart(design: Design, bank: int) -> Markup:
    """Each tap's voltage, over its sure swing, with VCOM across."""
    settings, vs, bottom = design.banks[bank].settings, float(design.supply.vs), 300
    taps = [settings[name] for name in design.ladder]
    x, y = Axis(-0.5, max(1, len(taps)) - 0.5, LEFT, RIGHT), Axis(0, vs, bottom, TOP)

    def heights(setting: Setting) -> list[float]:
        return [y.at(float(design.scale.volts(code))) for code in setting.bounds or ()]

    shapes = [_box(LEFT, RIGHT, TOP, bottom, "unsure")]
    points, marks = [], []
    for index, setting in enumerate(taps):
        swing, (low, high) = swing_of(setting.channel, is_tap=True), heights(setting)
        assert swing
        floor, ceiling = (y.at(float(volts)) for volts in sure_volts(swing, design.supply))
        shapes.append(_box(x.at(index - 0.5), x.at(index + 0.5) + 0.4, ceiling, floor, "sure"))
        at, middle = x.at(index), (low + high) / 2
        points.append((at, middle))
        kind = "tap" if ceiling <= high and low <= floor else "tap outside"
        name = design.wiring.get(setting.channel.name, setting.channel.name)
        hint = tag("title", f"{design.label(setting.channel)}: {setting.describe(design.scale)}")
        marks.append(tag("line", x1=at, x2=at, y1=low, y2=high, class_="span"))
        marks.append(tag("circle", hint, cx=at, cy=middle, r=4, class_=kind))
        turn = f"rotate(-40 {at:.1f} {bottom + 14})"
        marks.append(
            tag("text", name[:10], x=at + 4, y=bottom + 14, text_anchor="end", transform=turn)
        )
    shapes += _grid(y, ((volts, f"{volts} V") for volts in range(0, int(vs) + 1, 2)))

    vcoms = [s for s in settings.values() if s.channel.role is not Role.GAMMA and s not in taps]
    label_y = 0.0
    for (low, high), setting in sorted(
        ((heights(s), s) for s in vcoms if s.bounds), key=lambda pair: pair[0]
    ):
        kind = "limit" if setting.channel.is_limit else "vcom"
        middle = (low + high) / 2
        label_y = max(middle + 4, label_y + 13)  # close neighbours must not overprint
        shapes.append(_box(LEFT, RIGHT, high, low, "trim"))
        shapes.append(tag("line", x1=LEFT, x2=RIGHT, y1=middle, y2=middle, class_=kind))
        shapes.append(tag("text", setting.channel.name, x=RIGHT + 8, y=label_y, class_="vcom-name"))
    title = f"The ladder of bank {bank}"
    return _svg(title, bottom + 52, [*shapes, _polyline(points, "ladder"), *marks])


def curve_chart(curve: "Curve", lights: Iterable[tuple[int, float]]) -> Markup:
    """The target, and the light that each tap's rounded code gives."""
    top_gray, bottom = curve.levels - 1, 240
    x, y = Axis(0, top_gray, LEFT, RIGHT), Axis(0, 1, bottom, TOP)
    grays = [top_gray * step / 64 for step in range(65)]
    target = [(x.at(gray), y.at(curve.share(curve.wanted_light(gray)))) for gray in grays]
    shapes = [*_grid(y, ((quarter / 4, f"{25 * quarter} %") for quarter in range(5)))]
    for gray in sorted({round(top_gray * eighth / 8) for eighth in range(9)}):
        shapes.append(tag("text", gray, x=x.at(gray), y=bottom + 18, text_anchor="middle"))
    shapes.append(tag("text", "gray level", x=RIGHT + 22, y=bottom + 18))
    shapes.append(_polyline(target, "target"))
    shapes += [
        tag("circle", cx=x.at(gray), cy=y.at(curve.share(light)), r=4, class_="tap")
        for gray, light in lights
    ]
    return _svg(f"Light against gray level, for {curve.target.describe()}", bottom + 28, shapes)


def eeprom_chart(layout: Layout) -> Markup:
    """The first 512 bytes at most: both address maps lie inside them."""
    size = min(layout.chip.size, 512)
    x = Axis(0, size, 0, WIDTH - 1)
    shapes = [_box(0, WIDTH - 1, 22, 50, "sure")]
    for bank in (0, 1):
        addresses = layout.bank_range(bank)
        start, end = x.at(addresses.start), x.at(addresses.stop)
        shapes.append(_box(start, end - 1, 22, 50, "bank"))
        shapes.append(tag("text", f"bank {bank}", x=start, y=15))
    shapes.append(tag("text", "byte 0", x=0, y=66))
    rest = f" of {layout.chip.size}" if size < layout.chip.size else ""
    shapes.append(tag("text", f"{size - 1}{rest}", x=WIDTH - 1, y=66, text_anchor="end"))
    return _svg("Where the banks lie in the EEPROM", 72, shapes)


def _svg(title: str, height: int, shapes: Iterable[Markup]) -> Markup:
    return tag("svg", *shapes, viewBox=f"0 0 {WIDTH} {height}", role="img", aria_label=title)


def _box(left: float, right: float, top: float, bottom: float, kind: str) -> Markup:
    return tag("rect", x=left, y=top, width=right - left, height=bottom - top, class_=kind)


def _polyline(points: Iterable[tuple[float, float]], kind: str) -> Markup:
    return tag("polyline", points=" ".join(f"{x:.1f},{y:.1f}" for x, y in points), class_=kind)


def _grid(y: Axis, ticks: Iterable[tuple[float, str]]) -> Iterator[Markup]:
    for value, label in ticks:
        yield tag("line", x1=LEFT, x2=RIGHT, y1=y.at(value), y2=y.at(value), class_="grid")
        yield tag("text", label, x=LEFT - 8, y=y.at(value) + 4, text_anchor="end")
