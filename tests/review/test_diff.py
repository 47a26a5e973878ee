"""`diff`: changes by meaning, and whether burned units can follow."""

import json
import random

import pytest

import imagegen
from tests.kit import OTP, cli, codes, spec, trimmed, with_codes
from tests.tools.rig import Rig

OPEN = {"otp": {"lock": False}}


@pytest.fixture
def diff(folder):
    def run(old, new, *options, exits=1):
        return cli(
            "diff",
            folder.save(old, "old.yaml"),
            folder.save(new, "new.yaml"),
            *options,
            exits=exits,
        ).stdout

    return run


@pytest.fixture
def answer(diff):
    return lambda old, new: json.loads(diff(old, new, "--format", "json"))


def test_another_spelling_is_no_change(diff):
    volts = {
        name.lower(): f"{code * 1000 / 64} mV".replace(".", ",")
        for name, code in codes("BUF12840").items()
    }
    assert "No difference" in diff(
        spec("BUF12840"), spec("BUF12840", bank0={"volts": volts}, description="B"), exits=0
    )


def test_a_change_in_codes_and_millivolts(answer):
    (change,) = answer(spec("BUF22821"), with_codes("BUF22821", OUT1=934))["changes"]
    assert [change[key] for key in ("bank", "channel", "old", "new", "delta_mv")] == [
        0,
        "OUT1",
        930,
        934,
        62.5,
    ]


def test_a_new_supply_moves_every_output(answer):
    found = answer(spec("BUF12840"), spec("BUF12840", supply={"vs": 17.024}))
    assert found["settings"] == [{"key": "supply.vs", "old": "16 V", "new": "17.024 V"}]
    assert all(change["delta_mv"] == change["old"] == change["new"] for change in found["changes"])
    assert len(found["changes"]) == 24


@pytest.mark.parametrize(
    ("old", "new", "key", "reworkable"),
    [
        (
            spec("BUF12840"),
            spec("BUF12840", eeprom={"chip": "24C04", "ea0": 0, "ea1": 0}),
            "eeprom.ea1",
            False,
        ),
        (spec("BUF16820"), spec("BUF20820"), "part", False),
        (spec("BUF22821"), spec("BUF22821", a0=1), "a0", False),
        (spec("BUF16820", **OPEN), spec("BUF16820"), "otp.lock", True),
        (spec("BUF16820"), spec("BUF16820", **OPEN), "otp.lock", True),
    ],
)
def test_changes_of_the_board(answer, old, new, key, reworkable):
    found = answer(old, new)
    assert ([one["key"] for one in found["settings"]], found["reworkable"]) == ([key], reworkable)


def narrowed(document):
    return document | {"per_unit": {"VCOM1": {"min_volts": 7, "max_volts": 8}}}


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        (
            spec("BUF16820", **OPEN),
            with_codes("BUF16820", OUT1=929),
            "OUT1 needs bit 1 cleared; nearest code that can still be burned: 0x3A2 (+15 mV)",
        ),
        (
            spec("BUF16820"),
            with_codes("BUF16820", OUT1=931),
            "OUT1 would change, and the units are locked",
        ),
        (
            spec("BUF22821"),
            with_codes("BUF22821", OUT1=931) | {"otp": {"reserve_writes": 15}},
            "OUT1 has no write to spend",
        ),
        (
            spec("BUF08832"),
            with_codes("BUF08832", without=["VCOM_HIGH"], VCOM=650),
            "VCOM would be clamped",
        ),
        (trimmed("BUF16820", "VCOM1") | OPEN, spec("BUF16820"), "VCOM1 is trimmed"),
        (
            trimmed("BUF16820", "VCOM1"),
            narrowed(trimmed("BUF16820", "VCOM1")),
            "VCOM1 would change",
        ),
    ],
)
def test_what_stands_in_the_way(answer, old, new, reason):
    found = answer(old, new)
    (blocker,) = found["blockers"]
    assert (found["reworkable"], blocker["bank"], blocker["channel"]) == (
        False,
        0,
        reason.split()[0],
    )
    assert blocker["reason"].startswith(reason)


def test_a_unit_keeps_a_trim_that_is_still_allowed(answer):
    assert answer(narrowed(trimmed("BUF16820", "VCOM1")), trimmed("BUF16820", "VCOM1"))[
        "reworkable"
    ]


@pytest.mark.parametrize("part", OTP)
def test_reworkable_is_what_the_station_then_does(folder, part):
    rng, answers = random.Random(part), set()

    def variant():
        without = [name for name in ("VCOM_HIGH", "VCOM_LOW") if rng.random() < 0.5]
        document = with_codes(part, without=without, OUT1=930 + rng.randrange(4))
        if part == "BUF08832" and "VCOM_HIGH" in without:
            document["bank0"]["codes"]["VCOM"] = rng.choice([470, 650])
        otp = (
            {"lock": rng.random() < 0.3}
            if "otp" in document
            else {"reserve_writes": rng.choice([0, 14, 15])}
        )
        return document | {"otp": otp}

    for _ in range(20):
        old, new, rig = (
            folder.save(variant(), "old.yaml"),
            folder.save(variant(), "new.yaml"),
            Rig(part),
        )
        first, second = (
            imagegen.burn(imagegen.load_plan(path), rig, bksel=rig.bksel) for path in (old, new)
        )
        assert first.passed
        assert imagegen.diff(old, new).reworkable == second.passed
        answers.add(second.passed)
    assert answers == {True, False}


def test_markdown_for_a_pull_request(diff):
    new = with_codes("BUF22821", OUT1=934) | {"wiring": {"a|<b>*@team": "OUT1"}}
    assert diff(spec("BUF22821"), new, "--format", "markdown").splitlines() == [
        "### Gamma changes",
        "",
        "| Bank | Channel | Old | New | Codes | Voltage |",
        "| --- | --- | --- | --- | --- | --- |",
        "| 0 | OUT1 (a\\|&lt;b&gt;\\*@&#8203;team) | 0x3A2 (14.53 V) "
        "| 0x3A6 (14.59 V) | 930 to 934 (+4) | +62.5 mV |",
        "",
        "**Units burned with the old spec can take the new one.**",
        "",
        "- It spends one of 16 writes on 1 word, which leaves 14 or more.",
    ]


def test_errors_of_both_specs_are_reported(answer):
    found = answer(with_codes("BUF12840", OUT1=-1), spec("BUF12840", a0=7))
    assert [one["code"] for one in found["findings"]] == ["code-range", "bad-value"]
