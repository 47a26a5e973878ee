"""The parts of a script that depend on its plan's options: usage, banks and per-unit values."""

from imagegen.findings.wording import columns
from imagegen.plan.model import DRIVEN, HANDLED, Plan, Word
from imagegen.script.lines import command, quoted


def usage_function(plan: Plan) -> list[str]:
    trimmed = {word.channel: word.per_unit for word in plan.words if word.per_unit}
    synopsis = f"Usage: sh {plan.name}.burn.sh --bus N"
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
        allowed = f"0x{low:03X} to 0x{high:03X}, in hex or decimal"
        options.append([f"--code {channel}=N", f"this unit's code: {allowed}{for_one}"])
    options.append(["--check", "identify, read and judge the unit; burn nothing"])
    options.append(["--trace FILE", "append a line for each transfer"])
    lines = [f"{synopsis} [--check] [--trace FILE]", *columns(options, indent="  ").splitlines()]
    return ["usage() {", *command(["printf '%s\\n'", *map(quoted, lines)], 1), "}"]


def take_code_function(plan: Plan) -> list[str]:
    names, cases = [], []
    for word in (word for word in plan.words if word.per_unit):
        for name, prefix in ((_for_all_banks(word), ""), (word.name("unit"), f"BANK{word.bank}.")):
            if name not in names:
                names.append(name)
                *others, last = (quoted(prefix + alias) for alias in word.aliases)
                pattern = [*(f"{one} |" for one in others), f"{last})"]
                cases += command([*pattern, f'once "${name}" "$1";', f"{name}=$number ;;"], 2)
    return [
        *(command([f"{name}=''" for name in names]) if names else []),
        "take_code() { # NAME, with its value in $number",
        "  case $1 in",
        *cases,
        '    *) stop 2 "--code: $1 is not a per-unit channel of this spec" ;;',
        "  esac",
        "}",
    ]


def check_options_function(plan: Plan, used: set[str]) -> list[str]:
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
        value = f'"${{{word.name("unit")}:-${_for_all_banks(word)}}}"'
        check = "take_wanted {} {} 0x{:03X} 0x{:03X}".format(
            f"bank{word.bank}_{word.channel}", value, *word.per_unit or ()
        )
        lines.append(f"! holds $(({HANDLED[word.bank]})) || {check}" if plan.needs_bksel else check)
    return ["check_options() {", *(f"  {line}" for line in lines), "}"]


def _for_all_banks(word: Word) -> str:
    return f"unit_{word.channel}"
