"""The supply and the references."""

from fractions import Fraction

from imagegen.findings import checks
from imagegen.inputs.tree import Node
from imagegen.parts.buffers import REFERENCE_HEADROOM, REFERENCE_SPAN
from imagegen.parts.model import Part
from imagegen.parts.scale import Supply, as_typed
from imagegen.spec.document import Spec


def refuse_key(spec: Spec, node: Node, part: Part, lack: str) -> None:
    """Report a key, if it is there, that means nothing for this part."""
    if node.stated and not node.rejected:
        message = f"`{node.key}` does not apply: the {part.name} {lack}"
        cure = "delete it, or check `part`"
        spec.findings.add(checks.KEY_NOT_FOR_PART, node.key_place, message, cure)


def read_supply(spec: Spec, part: Part) -> Supply | None:
    """None if a voltage is missing or out of range: codes from it would only mislead."""
    node = spec["supply"]
    vs = spec.volts(node["vs"])
    if vs is not None and not part.vs[0] <= vs <= part.vs[1]:
        low, high = map(as_typed, part.vs)
        message = f"VS is {as_typed(vs)}; the {part.name} runs from {low} to {high}"
        cure = "give the board's analog supply, not the logic supply"
        spec.findings.add(checks.SUPPLY_RANGE, node["vs"].place, message, cure)
        vs = None
    if not part.has_references:
        for key in ("refh", "refl"):
            refuse_key(spec, node[key], part, "has no reference pins")
        return None if vs is None else Supply(vs)

    for key in ("refh", "refl"):
        if node[key].absent:
            message = f"`supply` has no `{key}`, and the {part.name}'s outputs span REFL to REFH"
            cure = f"add `{key}`: the voltage on that pin"
            spec.findings.add(checks.MISSING_KEY, node.key_place, message, cure)
    refh, refl = spec.volts(node["refh"]), spec.volts(node["refl"])
    if vs is None:
        return None
    high_ok = refh is not None and _check_reference(
        spec, node["refh"], refh, REFERENCE_SPAN, vs, vs
    )
    ground = Fraction(0)
    low_ok = refl is not None and _check_reference(
        spec, node["refl"], refl, ground, vs - REFERENCE_SPAN, ground
    )
    if refh is None or refl is None or not (high_ok and low_ok):
        return None
    if refh <= refl:
        message = f"REFH ({as_typed(refh)}) is not above REFL ({as_typed(refl)})"
        cure = "check for swapped values"
        spec.findings.add(checks.REFERENCE_RANGE, node["refh"].place, message, cure)
        return None
    return Supply(vs, refh, refl)


def _check_reference(
    spec: Spec, node: Node, volts: Fraction, low: Fraction, high: Fraction, rail: Fraction
) -> bool:
    stated = f"{node.key.upper()} is {as_typed(volts)}"
    if not low <= volts <= high:
        message = f"{stated}; with this VS it must be {as_typed(low)} to {as_typed(high)}"
        cure = "check the voltage on that pin, and that `refh` and `refl` are not swapped"
        spec.findings.add(checks.REFERENCE_RANGE, node.place, message, cure)
        return False
    if abs(volts - rail) < REFERENCE_HEADROOM:
        message = f"{stated}, within {as_typed(REFERENCE_HEADROOM)} of its rail"
        cure = "move it in: its buffer may saturate, and put every output slightly off"
        spec.findings.add(checks.REFERENCE_HEADROOM, node.place, message, cure)
    return True
