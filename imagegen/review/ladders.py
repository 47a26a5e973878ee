"""A bank's ladder as a chart, alone or over an older one."""

from imagegen.design.levels import sure_volts, swing_of
from imagegen.design.model import Design, Setting
from imagegen.pages.charts import Chart
from imagegen.pages.markup import Markup
from imagegen.parts.model import Role
from imagegen.parts.scale import as_typed


def ladder_chart(design: Design, bank: int, old: Design | None = None) -> Markup:
    """Each tap's voltage, over its sure swing, with VCOM across."""
    taps = _taps(design, bank)
    others = [
        one
        for name, one in design.banks[bank].settings.items()
        if one.channel.role is not Role.GAMMA and one.bounds and name not in taps
    ]
    top = float(max(one.supply.vs for one in (design, old or design)))
    chart = Chart((-0.5, max(1, len(taps)) - 0.5), (0, top), 210, right=72 if others else 8)
    legend = {"main": "new" if old else "tap", "unsure": "outside the sure swing"}

    chart.box(None, None, "unsure")
    sure = [_sure_swing(design, setting) for setting in taps.values()]
    for index, swing in enumerate(sure):
        chart.box((index - 0.5, index + 0.52), swing, "sure")
    for setting in sorted(others, key=lambda one: -_middle(design, one)):
        chart.box(None, _volts(design, setting), "trim")
        chart.level(_middle(design, setting), "limit" if setting.channel.is_limit else "vcom")
        chart.label(_middle(design, setting), setting.channel.name, "vcom")
        legend |= {"trim": "per-unit range"} if setting.per_unit else {}
    chart.grid("V")
    chart.names(design.wiring.get(name, name) for name in taps)

    if old and bank in old.banks:
        before = _taps(old, bank)
        points = [
            (at, _middle(old, before[name])) for at, name in enumerate(taps) if name in before
        ]
        chart.line(points, "second")
        for point in points:
            chart.dot(*point, "second", radius=4.5)
        legend = {"second": "old"} | legend
    chart.line(((at, _middle(design, one)) for at, one in enumerate(taps.values())), "main")
    for index, (setting, (floor, ceiling)) in enumerate(zip(taps.values(), sure, strict=True)):
        low, high = _volts(design, setting)
        kind = "main" if floor <= low and high <= ceiling else "outside"
        hint = setting.describe(design.scale)
        if setting.source == "fixed":
            kind, hint, legend["fixed"] = "fixed", as_typed(setting.asked or 0), "set by the board"
        if setting.per_unit:
            chart.line([(index, low), (index, high)], "span")
        chart.dot(index, (low + high) / 2, kind, f"{design.label(setting.channel)}: {hint}", 3)
    return chart.figure(f"The ladder of bank {bank}", legend)


def _taps(design: Design, bank: int) -> dict[str, Setting]:
    settings = design.banks[bank].settings
    in_use = {name: one for name, one in settings.items() if one.source != "unused"} | design.fixed
    return {name: in_use[name] for name in design.ladder if name in in_use}


def _volts(design: Design, setting: Setting) -> tuple[float, float]:
    if setting.bounds is None:
        return float(setting.asked or 0), float(setting.asked or 0)
    low, high = (float(design.scale.volts(code)) for code in setting.bounds)
    return low, high


def _middle(design: Design, setting: Setting) -> float:
    return sum(_volts(design, setting)) / 2


def _sure_swing(design: Design, setting: Setting) -> tuple[float, float]:
    swing = swing_of(setting.channel, is_tap=True)
    low, high = sure_volts(swing, design.supply) if swing else (0, design.supply.vs)
    return float(low), float(high)
