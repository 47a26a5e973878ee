"""Steps and rules as lines of shell."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from imagegen.findings.wording import printable
from imagegen.plan.expressions import Expr, as_c
from imagegen.plan.steps import (
    Burn,
    Let,
    MessagePart,
    Probe,
    Read,
    Require,
    Rule,
    Section,
    Select,
    Step,
    Wait,
    Write,
)


def quoted(text: str) -> str:
    """Text that stays text. Backslashes, unlike single quotes, also satisfy shellcheck."""
    return f'"{_escaped(printable(text))}"'


def indented(lines: Iterable[str]) -> list[str]:
    return [f"  {line}" if line else "" for line in lines]


def rule_function(rule: Rule) -> list[str]:
    arguments = " ".join(f"{name}=${index}" for index, name in enumerate(rule.parameters, 2))
    message = "".join(map(_message_part, rule.message))
    return [
        f"# Rule: {rule.why}",
        f"rule_{rule.name}() {{",
        f"  {arguments}",
        f"  holds {_value(rule.test)} ||",
        f'    fail {rule.exit.value} "$1 {message}"',
        "}",
    ]


def section_lines(section: Section, used: set[str]) -> list[str]:
    """`used` has the names that some step reads; the rest serve only the runner's records."""
    steps = [step for step in section.steps if not isinstance(step, Let) or step.name in used]
    body = []
    for why, group in groupby(steps, key=lambda step: printable(step.why)):
        statements = [list(_statements(step, used)) for step in group]
        lines = [line for statement in statements for line in statement]
        if len(lines) == 1 or (len(lines) == 2 and sum(map(len, lines)) < 100):
            body.append(f"{'; '.join(lines)}  # {why}")
        else:
            body += [f"# {why}", *lines]
    if not body:
        return []
    title = f"# -- {printable(section.title)}"
    if section.when == 1:
        return [title, *body, ""]
    return [title, f"if holds {_value(section.when)}; then", *indented(body), "fi", ""]


def _statements(step: Step, used: set[str]) -> Iterator[str]:
    match step:
        case Select():
            yield f"select_bank {step.bank}; pause {step.wait_us}"
        case Wait():
            yield f"pause {step.wait_us}"
        case Write():
            yield f"send {_target(step)}" + (f"; pause {step.wait_us}" if step.wait_us else "")
        case Probe():
            count = f"{step.into}=$(({step.into} + 1))"
            yield f"if probe {_target(step)}; then {count}; else pause {step.wait_us}; fi"
        case Read():
            fetch = f"fetch {2 * len(step.into)} {_target(step)}"
            takes = [
                f"next_word; {name}=$((word & {as_c(step.mask)}))" if name in used else "next_word"
                for name in step.into
            ]
            yield from [fetch, *takes] if len(takes) > 1 else [f"{fetch}; {takes[0]}"]
        case Let():
            yield f"{step.name}={_value(step.value)}"
        case Require():
            arguments = " ".join(map(_value, step.arguments))
            yield f"rule_{step.rule.name} {quoted(step.subject)} {arguments}"
        case Burn():
            yield f"burn_unless {_value(step.unless)} {step.wait_us} {_target(step)}"


def _target(step: Write | Probe | Read | Burn) -> str:
    return " ".join(
        f"0x{byte:02X}" if isinstance(byte, int) else _value(byte)
        for byte in (step.address, *step.data)
    )


def _value(expr: Expr) -> str:
    if isinstance(expr, str):
        return f'"${expr}"'
    return as_c(expr) if isinstance(expr, int) else f"$(({as_c(expr)}))"


def _escaped(text: str) -> str:
    return "".join(f"\\{c}" if c in '\\"$`' else c for c in text)


def _message_part(part: MessagePart) -> str:
    if isinstance(part, str):
        return _escaped(part)
    way, *values = part
    if way == "number":
        return f"$(({as_c(values[0])}))"
    return f"$(show_{way} {' '.join(map(_value, values))})"
