"""NAME.report.html: one page, with no script and nothing to fetch."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from imagegen.design.model import Design, Setting
from imagegen.findings.wording import count, listing
from imagegen.parts.eeproms import Layout
from imagegen.parts.model import Role
from imagegen.parts.scale import show_volts
from imagegen.plan.model import Plan
from imagegen.review.charts import curve_chart, eeprom_chart, ladder_chart
from imagegen.review.markup import Markup, table, tag
from imagegen.version import __version__

if TYPE_CHECKING:
    from imagegen.curve.fit import Curve

_PHASES = {
    "identify": "the part, before anything that could harm a wrong one.",
    "survey": "what its nonvolatile memory holds.",
    "judge": "the whole job, and refuse the unit if any word can't be done.",
    "write": "what differs, each word once, and prove the first write before the next.",
    "verify": "every word, after a proved reload from nonvolatile memory.",
    "lock": "the part, for ever, and verify the lock.",
}


def report_page(design: Design, plan: Plan, checksums: Mapping[str, str]) -> str:
    style = Markup(Path(__file__).with_name("report.css").read_text(encoding="ascii"))
    head = tag(
        "head",
        Markup('<meta charset="utf-8"><meta name="viewport" content="width=device-width">'),
        tag("title", f"{plan.name}: gamma report"),
        tag("style", style),
    )
    layout = design.board.layout
    body = tag(
        "body",
        _header(design, plan),
        *(section for bank in design.banks for section in _bank(design, bank)),
        _section("Findings", *_findings(design)),
        _section("EEPROM map", *_eeprom_map(design, layout)) if layout else "",
        _section(
            "Burn order", _burn_order(plan), *(tag("p", n, class_="note") for n in plan.notes)
        ),
        _section(
            "Checksums", table(["Of", "Value"], ((k, tag("code", v)) for k, v in checksums.items()))
        ),
        tag("footer", f"Built by imagegen {__version__}. Voltages are computed, not measured."),
    )
    return f"<!doctype html>\n{tag('html', head, body, lang='en')}\n"


def _section(title: str, *children: object) -> Markup:
    return tag("section", tag("h2", title), *children)


def _header(design: Design, plan: Plan) -> Markup:
    board, lock = design.board, design.options.lock
    facts = {
        "Part": f"{design.part.name} at 0x{board.address:02X}",
        "Supply": design.supply.describe(),
        "One code": f"{float(design.scale.span * 1000 / 1024):.1f} mV",
        "EEPROM": board.layout and board.layout.describe(),
        "Lock": {True: "set, for ever", False: "left open", None: None}[lock],
        "Findings": count(len(design.warnings), "warning") if design.warnings else "none",
    }
    cards = (
        tag(
            "div",
            tag("dt", name),
            tag("dd", value),
            class_="alert" if name == "Findings" and design.warnings else "",
        )
        for name, value in facts.items()
        if value
    )
    return tag(
        "header",
        tag("p", "Gamma report", class_="kicker"),
        tag("h1", plan.name),
        tag("p", design.description, class_="about") if design.description else "",
        tag("dl", *cards),
    )


def _bank(design: Design, number: int) -> Iterator[Markup]:
    bank = design.banks[number]
    name = f"Bank {number}"
    legend = "Dots are the taps; the amber margins are outside their sure swing at 10 mA."
    if design.part.with_role(Role.VCOM):
        legend += " Green is VCOM; a band is a per-unit range."
    yield _section(f"{name}: ladder", ladder_chart(design, number), tag("p", legend, class_="note"))
    headings = ["Channel", "Source", "Asked", "Code", "Hex", "Real", "Error"]
    rows = (_channel_row(design, setting) for setting in bank.settings.values())
    origins = dict.fromkeys(one.origin for one in bank.settings.values() if one.origin)
    notes = (tag("p", f"Table values are from {origin}.", class_="note") for origin in origins)
    channels = table(headings, rows, numeric=range(2, 7))
    yield tag("section", tag("h3", f"{name}: channels"), channels, *notes)
    if bank.curve:
        yield tag(
            "section",
            tag("h3", f"{name}: {bank.curve.target.describe()}"),
            *_curve(design, number, bank.curve),
        )


def _channel_row(design: Design, setting: Setting) -> list[object]:
    codes = list(dict.fromkeys(setting.bounds or ()))
    error = setting.error_mv(design.scale)
    return [
        design.label(setting.channel),
        setting.source.replace("_", " "),
        "" if setting.asked is None else show_volts(setting.asked, 3),
        " to ".join(map(str, codes)),
        "" if setting.code is None else f"0x{setting.code:03X}",
        " to ".join(show_volts(design.scale.volts(code), 3) for code in codes) or "not burned",
        "" if error is None else _signed(error, 1, "mV"),
    ]


def _curve(design: Design, bank: int, curve: "Curve") -> Iterator[Markup]:
    settings, rows, lights = design.banks[bank].settings, [], []
    for tap in curve.taps:
        setting = settings[tap.channel]
        volts = design.scale.volts(setting.code or 0)
        wanted, light = curve.wanted_light(tap.gray), curve.light_at(tap, volts)
        gamma = curve.effective_gamma(tap.gray, light)
        lights.append((tap.gray, light))
        rows.append(
            [
                design.label(setting.channel),
                tap.gray,
                show_volts(abs(volts - tap.center), 3),
                f"{wanted:.4g}",
                f"{light:.4g}",
                _signed(100 * (light / wanted - 1), 2, "%") if wanted > 1e-9 else "",
                "" if gamma is None else f"{gamma:.3f}",
            ]
        )
    yield curve_chart(curve, lights)
    legend = (
        "The line is the target, from black to white; dots are what the rounded codes give. "
        f"Light is the response's {curve.unit}. Grays between taps depend on the source driver."
    )
    yield tag("p", legend, class_="note")
    headings = [
        "Tap",
        "Gray",
        "Cell",
        "Target light",
        "Real light",
        "Luminance error",
        "Effective gamma",
    ]
    yield table(headings, rows, numeric=range(1, 7))


def _signed(value: float, decimals: int, unit: str) -> str:
    return f"{round(value, decimals) + 0.0:+.{decimals}f} {unit}"  # adding 0.0 turns -0.0 into 0.0


def _findings(design: Design) -> Iterator[Markup]:
    names = {str(path): name for path, (name, _) in design.inputs.items()}
    for found in design.warnings:
        where = tag("span", f"{names[found.file]}, line {found.line}: {found.help}", class_="note")
        yield tag("p", tag("code", found.code), " ", found.message, where, class_="finding")
    if not design.warnings:
        yield tag("p", "No errors and no warnings.")
    if design.waivers:
        yield tag("p", f"The spec waives {listing(design.waivers)}.", class_="finding")


def _eeprom_map(design: Design, layout: Layout) -> Iterator[Markup]:
    yield eeprom_chart(layout)
    rows = []
    for bank in design.banks:
        addresses = layout.bank_range(bank)
        words = " ".join(f"{code:04X}" for code in design.codes(bank).values())
        rows.append([f"Bank {bank}", f"{addresses[0]}-{addresses[-1]}", tag("code", words)])
    rest = "as in the base image" if design.options.base else "erased, 0xFF"
    yield table(["Holds", "Bytes", "Content"], [*rows, ["Other data", "the rest", rest]])


def _burn_order(plan: Plan) -> Markup:
    phases = dict.fromkeys(section.phase for section in plan.sections)
    return tag("ol", *(tag("li", tag("b", p.capitalize()), f" {_PHASES[p]}") for p in phases))
