"""The promise, on the simulator: through a fault at any transfer, and from any starting state."""

import random

import pytest

import imagegen
from imagegen import Exit
from tests.kit import LOCK, OTP, PARTS, POINTERS, SET_ONLY, spec, with_codes
from tests.tools.rig import Rig, wanted
from tests.tools.situations import CLAMP, SITUATIONS

SPECS = {part: spec(part) for part in PARTS} | {"BUF08832": with_codes("BUF08832", VCOM_HIGH=470)}
# The others differ from one of these only in their number of channels.
ONE_OF_EACH_KIND = ("BUF12840", "BUF16820", "BUF16821", "BUF08832")
FIXTURE_CAUSES = ("unsteady", "no-marker", "not-reloaded", "limit-not-reloaded", "limit-closed")


def starting_unit(part):
    """With reworked words, so that the write counts are read too."""
    rig = Rig(part).store("OUT2", 1, writes=3)
    return rig.store("VCOM_LOW", 100, writes=2) if part == "BUF08832" else rig


def assert_sound(rig, document):
    places = [(write.bank, write.where) for write in rig.world.writes]
    assert len(set(places)) == len(places), "a word was written twice"
    assert rig.world.breaches == []
    if rig.part in SET_ONLY and rig.stored(LOCK):
        assert places[-1] == (0, LOCK)
        assert rig.holds(document), "locked early"


@pytest.mark.parametrize("how", ["before", "after", "cut"])
@pytest.mark.parametrize("part", ONE_OF_EACH_KIND)
def test_a_fault_at_every_transfer_and_then_a_second_run(folder, part, how):
    document = SPECS[part]
    plan, clean = folder.plan(document), starting_unit(part)
    assert imagegen.burn(plan, clean, bksel=clean.bksel).passed
    for number, (_, data, _) in enumerate(clean.transfers):
        rig = starting_unit(part).fail_at(number, how)
        first = imagegen.burn(plan, rig, bksel=rig.bksel)
        if first.passed:  # a lost "no" is still a "no"
            assert data[0] not in plan.board.part.pointers  # or a limit's acquire, tried again
            assert rig.holds(document)
        elif rig.world.writes:
            assert first.exit == Exit.CUT_SHORT
        else:
            assert first.exit == (Exit.CUT_SHORT if first.writes_sent else Exit.STATION_FAULT)
        assert imagegen.burn(plan, rig, bksel=rig.bksel).passed
        assert rig.world.writes == clean.world.writes
        assert_sound(rig, document)


@pytest.mark.parametrize("situation", SITUATIONS)
def test_a_fault_at_every_transfer_in_every_fixture_and_on_every_silicon(folder, situation):
    document, conditions, exits, _ = SITUATIONS[situation]
    plan, clean = folder.plan(document), Rig(document["part"], **conditions)
    assert imagegen.burn(plan, clean, bksel=clean.bksel).exit == exits
    for number in range(len(clean.transfers)):
        how = ("before", "after", "cut")[number % 3]
        rig = Rig(document["part"], **conditions).fail_at(number, how)
        first = imagegen.burn(plan, rig, bksel=rig.bksel)
        assert first.exit in (exits, Exit.CUT_SHORT if first.writes_sent else Exit.STATION_FAULT)
        assert rig.world.writes == clean.world.writes[: len(rig.world.writes)]
        if exits == Exit.DONE:
            assert imagegen.burn(plan, rig, bksel=rig.bksel).passed
            assert rig.holds(document)
        assert_sound(rig, document)


@pytest.mark.parametrize("part", ONE_OF_EACH_KIND[1:])
def test_a_brown_out_that_no_transfer_shows(folder, part):
    document = SPECS[part]
    plan, clean = folder.plan(document), starting_unit(part)
    imagegen.burn(plan, clean, bksel=clean.bksel)
    for number in range(len(clean.transfers)):
        rig = starting_unit(part).fail_at(number, "brown-out")
        result = imagegen.burn(plan, rig, bksel=rig.bksel)
        assert rig.holds(document) if result.passed else result.exit in (5, 6)
        assert_sound(rig, document)


@pytest.mark.parametrize("how", ["ones", "zeros"])
@pytest.mark.parametrize("part", ONE_OF_EACH_KIND)
def test_one_garbled_reply_is_never_held_against_the_unit(folder, part, how):
    document = SPECS[part]
    plan, clean = folder.plan(document), starting_unit(part)
    imagegen.burn(plan, clean, bksel=clean.bksel)
    for number in (n for n, (_, _, count) in enumerate(clean.transfers) if count):
        rig = starting_unit(part).fail_at(number, how)
        result = imagegen.burn(plan, rig, bksel=rig.bksel)
        assert rig.holds(document) if result.passed else result.exit in (5, 6), result.problems
        assert_sound(rig, document)


@pytest.mark.parametrize("how", ["zeros", "brown-out"])
@pytest.mark.parametrize("channel", ["OUT2", "VCOM", "VCOM_LOW"])
def test_no_silent_fault_lets_a_17th_write_out(folder, channel, how):
    plan, clean = folder.plan(CLAMP), Rig("BUF08832").store(channel, 100, writes=16)
    assert imagegen.burn(plan, clean, bank=0).causes == ("worn",)
    for number in range(len(clean.transfers)):
        rig = Rig("BUF08832").store(channel, 100, writes=16).fail_at(number, how)
        assert imagegen.burn(plan, rig, bank=0).causes[0] in ("worn", *FIXTURE_CAUSES)
        assert rig.world.writes == []


@pytest.mark.parametrize("resting", [0, 1])
@pytest.mark.parametrize("left_out", [{}, {"bank0": None}, {"bank1": None}], ids=str)
def test_bksel_slips_back_to_rest_at_any_transfer(folder, resting, left_out):
    document = spec("BUF08832", **left_out)
    plan, clean = folder.plan(document), Rig("BUF08832")
    imagegen.burn(plan, clean, bksel=clean.bksel)
    for number in range(0, len(clean.transfers), 3):
        rig = Rig("BUF08832")
        rig.fault = lambda rig, _, at=number: (
            rig.unit.set_bksel(resting) if len(rig.transfers) == at else None
        )
        result = imagegen.burn(plan, rig, bksel=rig.bksel)
        assert rig.holds(document) if result.passed else result.exit in (5, 6), result.problems


def random_case(rng, part):
    """A spec, a unit, and the writes that it needs; or None for those if it must be refused."""
    names, rig = list(POINTERS[part]), Rig(part)
    unused = [name for name in names if name.startswith("OUT") and rng.random() < 0.1]
    left_out = unused + [name for name in ("VCOM_HIGH", "VCOM_LOW") if rng.random() < 0.5]
    banks = [0] if part in SET_ONLY else rng.choice([[0], [1], [0, 1]])
    reserve, lock, is_locked = rng.choice([0, 0, 3]), rng.random() < 0.5, rng.random() < 0.2
    otp = {"lock": lock} if part in SET_ONLY else {"reserve_writes": reserve}
    document = spec(
        part,
        bank0=None,
        bank1=None,
        unused=unused,
        otp=otp,
        allow=["ladder-order", "ladder-direction"],
    )
    hostility = rng.choice([0, 0, 0.05, 0.5])
    writes, possible = [], True
    for bank in banks:
        values = {
            name: rng.choice([0, 512, 1023, *rng.choices(range(1024), k=9)]) for name in names
        }
        if part == "BUF08832":
            values["VCOM_LOW"], values["VCOM"], values["VCOM_HIGH"] = sorted(
                rng.choices(range(0, 961, 120), k=3)
            )
        values = {name: code for name, code in values.items() if name not in left_out}
        document[f"bank{bank}"] = {"codes": values}
        for name in names:
            code, is_hostile = (
                values.get(name, rng.randrange(0, 1024, 120)),
                rng.random() < hostility,
            )
            held = rng.choice(
                [code, code & rng.randrange(1024), rng.randrange(1024) if is_hostile else code]
            )
            used = rng.choice([13, 15, 16] if is_hostile or held == code else [1, 2, 12])
            rig.store(name, held, bank, used)
            if name in values and held != code:
                writes.append((bank, POINTERS[part][name], code))
                possible &= (
                    not (held & ~code or is_locked) if part in SET_ONLY else 16 - used > reserve
                )
        if part == "BUF08832":
            low, high = (
                values.get(name, rig.stored(name, bank)) for name in ("VCOM_LOW", "VCOM_HIGH")
            )
            possible &= (
                high < low and values.keys().isdisjoint(("VCOM_LOW", "VCOM_HIGH"))
            ) or low <= values["VCOM"] <= high
    if part not in SET_ONLY:
        writes.sort(key=lambda write: write[2] == 512)  # these prove nothing, so they go last
    else:
        rig.store(LOCK, int(is_locked))
        writes += [(0, LOCK, 1)] * (lock and not is_locked)
    return document, rig, writes if possible else None


@pytest.mark.parametrize("part", OTP)
def test_any_unit_ends_right_with_the_fewest_writes_or_is_not_written(folder, part):
    rng, exits = random.Random(part), set()
    for _ in range(60):
        document, rig, needed = random_case(rng, part)
        result = imagegen.burn(folder.plan(document), rig, bksel=rig.bksel)
        assert result.exit == (Exit.REFUSED if needed is None else Exit.DONE), result.problems
        assert rig.world.writes == (needed or [])
        assert needed is None or rig.holds(document)
        assert rig.world.breaches == []
        exits.add(result.exit)
    assert exits == {Exit.DONE, Exit.REFUSED}


def test_any_eeprom_ends_right_and_only_pages_that_differ_are_written(folder):
    rng = random.Random(5)
    for _ in range(40):
        chip, page, ea0, ea1 = rng.choice(
            [("24C02", 8, 0, 0), ("24C08", 16, 0, 1), ("24C32", 32, 1, 1)]
        )
        banks = {
            f"bank{n}": {"codes": {name: rng.randrange(1024) for name in POINTERS["BUF12840"]}}
            for n in (0, 1)
        }
        document = spec(
            "BUF12840",
            eeprom={"chip": chip, "ea0": ea0, "ea1": ea1},
            allow=["ladder-order"],
            **banks,
        )
        rig = Rig("BUF12840", chip=chip, ea0=ea0, ea1=ea1)
        rig.memory.memory[:] = rng.randbytes(len(rig.memory.memory))
        for (bank, name), code in wanted(document).items():
            if rng.random() < 0.85:
                rig.store(name, code, bank)
        before = bytes(rig.memory.memory)
        assert imagegen.burn(folder.plan(document), rig).passed
        changed = {at // page for at, byte in enumerate(before) if rig.memory.memory[at] != byte}
        assert {write.where // page for write in rig.world.writes} == changed
        assert rig.holds(document)
        assert_sound(rig, document)
