"""What a test engineer reads in a plan, and the expressions that both of its forms evaluate."""

import os
import random
import subprocess
from pathlib import Path

import pytest

from imagegen.design.compiler import load_design
from imagegen.plan.expressions import as_c, evaluate, fold
from imagegen.plan.listing import show_bytes
from imagegen.plan.steps import Burn, Let, Require
from imagegen.planners.plans import burn_plan, preview_plan, read_plan
from tests.kit import program, spec, trimmed


def outline(plan):
    """Each section's reasons and waits, and each rule's message; like steps in a row show once."""
    lines = [f"# {plan.name!r} {plan.description!r} {len(plan.spec_sha256)}", *plan.notes]
    for section in plan.sections:
        lines.append(f"{section.phase}: {section.title} [{as_c(section.when)}]")
        shown = {}
        for step in section.steps:
            kind = type(step).__name__
            if isinstance(step, Require):
                text = f"{step.rule.name}({step.subject}): {step.why}"
            elif isinstance(step, Let):
                text = f"{step.name} = {as_c(step.value)}: {step.why}"
            else:
                data = show_bytes(getattr(step, "data", ())[:3])
                text = f"{data} +{getattr(step, 'wait_us', 0)} us: {step.why}"
                text += f", unless {as_c(step.unless)[:70]}" if isinstance(step, Burn) else ""
            is_a_channels = "count" in step.why or (kind == "Burn" and step.address >= 0x74)
            shown.setdefault(kind if is_a_channels else (kind, step.why), f"  {kind} {text}")
        lines += shown.values()
    lines += [f"rule {rule.name}, exit {rule.exit.value}: {rule.message}" for rule in plan.rules]
    return "\n".join(lines) + "\n"


SPECS = {
    "external": spec("BUF12840"),
    "set-only": spec("BUF16820", otp={"lock": True, "burn_vs": 9}),
    "set-only-open": spec("BUF20820", otp={"lock": False, "identify": False}),
    "rewritable": spec("BUF22821", bank0=None),
    "rewritable-clamp": trimmed("BUF08832", "VCOM") | {"otp": {"reserve_writes": 2, "burn_vs": 9}},
}


@pytest.mark.parametrize("name", SPECS)
def test_a_plans_outline_is_as_reviewed(folder, name):
    """test_burn.py checks what plans do. This only keeps a change of wording or order in sight."""
    design = load_design(folder.save(SPECS[name]))
    plans = [burn_plan(design), preview_plan(design, max(design.banks))]
    if design.board.layout:
        plans.append(read_plan(design.board._replace(layout=None), None))
    text, snapshot = (
        "\n".join(map(outline, plans)),
        Path(__file__).with_name("snapshots") / f"{name}.txt",
    )
    if os.environ.get("UPDATE_SNAPSHOTS"):
        snapshot.write_text(text)
    assert text == snapshot.read_text()


def test_python_and_the_shell_evaluate_expressions_alike():
    def expression(depth):
        if depth == 0:
            return rng.choice(["x", "y", 0, 1, 16, 17, 0x3FF])
        symbol = rng.choice(["+", "-", "&", "|", "^", "==", "!=", "<", "<=", "&&", "||", "?", ">>"])
        first, second, third = (expression(rng.randrange(depth)) for _ in range(3))
        if symbol == ">>":
            return symbol, first, rng.randrange(9)
        return (
            (symbol, first, second, third)
            if symbol in ("?", "+", "||")
            else (symbol, first, second)
        )

    rng = random.Random(4)
    expressions = [expression(3) for _ in range(500)]
    script = "x=677 y=0\n" + "".join(f"echo $(({as_c(expr)}))\n" for expr in expressions)
    printed = subprocess.check_output([program("dash")], input=script, text=True).split()
    assert [evaluate(expr, {"x": 677, "y": 0}) for expr in expressions] == list(map(int, printed))


def test_only_an_expression_without_names_is_folded():
    assert fold((">>", ("|", 0x4000, 0x3A2), 8)) == 0x43
    assert fold(("&", "x", 1)) == ("&", "x", 1)
    assert as_c(("+", 16, 17)) == "16 + 0x11"
