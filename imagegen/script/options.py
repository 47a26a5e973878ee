"""The parts of a script that depend on its plan's options: usage, banks and per-unit values."""

from imagegen.findings.wording import columns, printable
from imagegen.plan.model import DRIVEN, HANDLED, Plan, Word
from imagegen.script.statements import indented, quoted


def usage_lines(plan: Plan) -> list[str]:
    trimmed = {word.channel: word.per_unit for word in plan.words if word.per_unit}
    synopsis = f"sh {printable(plan.name)}.burn.sh --bus N"
    options = [["--bus N", "the Linux I2C bus, /dev/i2c-N"]]
    if plan.needs_bksel:
        synopsis += " (--bksel CMD | --bank N)"
        options.append(
            ["--bksel CMD", "drives BKSEL and holds it; gets 0 or 1 as its last argument"]
        )
        options.append(["--bank N", "BKSEL is held at N, and only that bank is handled"])
    for channel, (low, high) in trimmed.items():
        synopsis += f" --code {channel}=N"
        for_one = f"; bank1.{channel}=N for one bank" if len(plan.banks) > 1 else ""
        options.append([f"--code {channel}=N", f"this unit's code, {low} to {high}{for_one}"])
    options.append(["--check", "identify, read and judge the unit; burn nothing"])
    return [f"Usage: {synopsis} [--check]", *columns(options, indent="  ").splitlines()]


def take_code_function(plan: Plan) -> list[str]:
    names, cases = [], []
    for word in (word for word in plan.words if word.per_unit):
        for name, prefix in ((_for_all_banks(word), ""), (word.name("unit"), f"BANK{word.bank}.")):
            if name not in names:
                names.append(name)
                pattern = " | ".join(quoted(prefix + alias) for alias in word.aliases)
                cases.append(f'{pattern}) once "${name}" "$1"; {name}=$number ;;')
    cases.append('*) stop 2 "--code: $1 is not a per-unit channel of this spec" ;;')
    return [
        *(f"{name}=''" for name in names),
        "take_code() { # NAME, with its value in $number",
        *indented(["case $1 in", *indented(cases), "esac"]),
        "}",
    ]


def setup_lines(plan: Plan, used: set[str]) -> list[str]:
    """Turn the options into the names that a plan is given."""
    lines = []
    if len(plan.banks) > 1 and not plan.needs_bksel:
        lines.append(
            "[ -z \"$held_bank\" ] || stop 2 '--bank does not apply: both banks are written'"
        )
    else:
        banks = " | ".join(map(str, plan.banks))
        message = '"the spec has no bank $held_bank"'
        lines.append(f"case $held_bank in '' | {banks}) ;; *) stop 2 {message} ;; esac")
    if plan.needs_bksel:
        message = "'this part has two banks: give --bksel CMD, or --bank N if the pin is held'"
        lines.append(f'[ -n "$bksel$held_bank" ] || stop 2 {message}')
    if DRIVEN in used:
        lines.append(f"{DRIVEN}=$((${{#bksel}} > 0))")
    for bank in plan.banks:
        if HANDLED[bank] in used:
            lines.append(f"{HANDLED[bank]}=$((${{held_bank:-{bank}}} == {bank}))")
    for word in (word for word in plan.words if word.per_unit):
        name = word.name("unit")
        check = 'in_range {} "${}" {} {}'.format(quoted(word.label), name, *word.per_unit or ())
        lines.append(f"{name}=${{{name}:-${_for_all_banks(word)}}}")
        lines.append(f"! holds $(({HANDLED[word.bank]})) || {check}" if plan.needs_bksel else check)
    return lines


def _for_all_banks(word: Word) -> str:
    return f"unit_{word.channel}"
