"""A plan as NAME.plan.json, and back."""

import hashlib
import json
from fractions import Fraction
from typing import Any

from imagegen.findings import checks
from imagegen.findings.finding import InputError, input_error
from imagegen.inputs.files import InputFile
from imagegen.inputs.json_tree import load_json
from imagegen.inputs.schemas import schema_errors
from imagegen.parts.board import board_as_data, board_from_data
from imagegen.parts.scale import Supply
from imagegen.plan.exits import Exit
from imagegen.plan.model import Plan, Word
from imagegen.plan.steps import (
    Burn,
    Let,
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

FORMAT = "imagegen-plan"
VERSION = 1

_KINDS = {kind.__name__.lower(): kind for kind in (Select, Wait, Write, Probe, Read, Let, Burn)}
_BUILD_AGAIN = "build it again from its spec; a plan is never edited by hand"


def plan_digest(plan: Plan) -> str:
    return _digest(_content(plan))


def plan_as_json(plan: Plan) -> str:
    """One word, rule or step to a line, so that two plans can be compared with diff."""
    content = _content(plan)
    return _dump(content | {"digest": _digest(content)}, "") + "\n"


def parse_plan(file: InputFile) -> Plan:
    def refuse(message: str, cure: str = _BUILD_AGAIN) -> InputError:
        return input_error(checks.BAD_PLAN, file.place, message, cure)

    try:
        document = load_json(file.text())
    except InputError:
        raise refuse("the plan is cut short or damaged: it is not JSON") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise refuse("this is not an imagegen plan")
    version = document.get("version")
    if isinstance(version, int) and version > VERSION:
        message = f"the plan is of the newer format {version}, and this release reads {VERSION}"
        raise refuse(message, "upgrade imagegen, or build the plan with this release")
    content = {key: value for key, value in document.items() if key != "digest"}
    try:
        if document.get("digest") != _digest(content):
            raise refuse("the plan does not match its digest: it was damaged or edited")
        if any(schema_errors("plan", document)):
            raise ValueError
        return _plan_from(_frozen(content))
    except (KeyError, TypeError, ValueError, ZeroDivisionError, RecursionError):
        raise refuse("the plan holds a step or a part that this release does not know") from None


def _digest(content: dict[str, Any]) -> str:
    canonical = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(canonical.encode()).hexdigest()


def _content(plan: Plan) -> dict[str, Any]:
    supply = plan.supply and {name: str(volts) for name, volts in plan.supply.stated().items()}
    return {
        "format": FORMAT,
        "version": VERSION,
        "name": plan.name,
        "description": plan.description,
        "spec_sha256": plan.spec_sha256,
        "board": board_as_data(plan.board),
        "supply": supply,
        "notes": plan.notes,
        "needs_bksel": plan.needs_bksel,
        "lock": plan.lock,
        "words": [word._asdict() for word in plan.words],
        "rules": [rule._asdict() for rule in plan.rules],
        "sections": [
            {"phase": phase, "title": title, "when": when, "steps": list(map(_step_as_data, steps))}
            for phase, title, steps, when in plan.sections
        ],
    }


def _step_as_data(step: Step) -> dict[str, Any]:
    fields = step._asdict() | ({"rule": step.rule.name} if isinstance(step, Require) else {})
    return {"kind": type(step).__name__.lower()} | fields


def _plan_from(data: dict[str, Any]) -> Plan:
    rules = {rule["name"]: Rule(**rule | {"exit": Exit(rule["exit"])}) for rule in data["rules"]}

    def step_from(kind: str, **fields: Any) -> Step:
        if kind == "require":
            return Require(**fields | {"rule": rules[fields["rule"]]})
        step: Step = _KINDS[kind](**fields)
        return step

    return Plan(
        name=data["name"],
        description=data["description"],
        spec_sha256=data["spec_sha256"],
        board=board_from_data(data["board"]),
        supply=Supply(**{name: Fraction(volts) for name, volts in data["supply"].items()}),
        notes=data["notes"],
        needs_bksel=data["needs_bksel"],
        lock=data["lock"],
        words=tuple(Word(**word) for word in data["words"]),
        sections=tuple(
            Section(**section | {"steps": tuple(step_from(**step) for step in section["steps"])})
            for section in data["sections"]
        ),
    )


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _frozen(item) for key, item in value.items()}
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _dump(value: Any, indent: str) -> str:
    inner = indent + "  "
    if isinstance(value, list) and value:
        items, brackets = [_dump(item, inner) for item in value], "[]"
    elif isinstance(value, dict) and any(isinstance(item, list) for item in value.values()):
        items, brackets = [f'"{key}": {_dump(item, inner)}' for key, item in value.items()], "{}"
    else:
        return json.dumps(value)
    lines = ",\n".join(inner + item for item in items)
    return f"{brackets[0]}\n{lines}\n{indent}{brackets[1]}"
