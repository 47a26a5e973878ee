"""`extends` and `partial`: one board file, and variants that say only what differs."""

import json
from collections import Counter
from pathlib import Path

import pytest

import imagegen
from tests.kit import as_yaml, cli, codes, spec, trimmed

CODES = codes("BUF22821")
TABLE = "Tap,Rev A (V),Rev B (V)\n" + "".join(
    f"{name},{code / 64},{(code + 4) / 64}\n" for name, code in CODES.items()
)
BOARD = spec("BUF22821", partial=True, bank0={"table": "gamma.csv"}, bank1={"same_as": "bank0"})
REV_B = codes("BUF22821", 4)


@pytest.fixture
def variant(folder):
    def make(board=BOARD, **keys):
        folder.save(TABLE, "common/gamma.csv")
        folder.save(board, "common/board.yaml")
        return {"extends": "common/board.yaml", "bank0": {"table": {"column": "Rev B (V)"}}} | keys

    return make


def test_mappings_merge_and_a_channel_overrides_the_table(folder, variant):
    document = variant()
    document["bank0"]["codes"] = {"out 3": 870}
    assert folder.codes(document) == folder.codes(document, bank=1) == REV_B | {"OUT3": 870}


def test_the_manifest_and_the_report_name_each_file(folder, variant):
    folder.save(variant(), "mid.yaml")
    outputs = folder.build(
        {"extends": "../mid.yaml", "bank0": {"volts": {"OUT1": 15}}}, "tv/a.yaml"
    )
    manifest = json.loads(outputs["manifest.json"].read_text())
    names = ["../common/board.yaml", "../common/gamma.csv", "../mid.yaml", "a.yaml"]
    assert list(manifest["inputs"]) == names
    assert [one["file"] for one in manifest["channels"][:2]] == ["a.yaml", "../common/gamma.csv"]
    assert all(name in outputs["report.html"].read_text() for name in names)


@pytest.mark.parametrize(
    ("board", "keys", "expected"),
    [
        (spec("BUF22821"), {"bank0": {"volts": {"OUT1": 15}}}, CODES | {"OUT1": 960}),
        (
            spec("BUF22821"),
            {"bank0": {"table": {"file": "common/gamma.csv", "column": "Rev B (V)"}}},
            REV_B,
        ),
        (spec("BUF22821"), {"bank0": {"same_as": "bank1"}}, REV_B),
        (spec("BUF22821"), {"bank0": {}, "unused": ["OUT2"]}, CODES | {"OUT2": None}),
        (
            spec("BUF22821", bank0={"codes": CODES | {"OUT1": 5000}}),
            {"bank0": {"codes": {"DAC1": 940}}},
            CODES | {"OUT1": 940},
        ),
    ],
    ids=["volts over codes", "a table over codes", "same_as", "unused", "over a bad value"],
)
def test_the_nearer_file_wins(folder, variant, board, keys, expected):
    assert folder.codes(variant(board, **keys)) == expected


def test_per_unit_and_unused_still_hold_for_the_other_bank(folder, variant):
    board = trimmed("BUF22821", "VCOM1") | {"unused": ["OUT2"], "bank1": {"same_as": "bank0"}}
    del board["bank0"]["codes"]["OUT2"]
    document = variant(board, bank0={"codes": {"VCOM1": 470, "OUT2": 893}})
    assert folder.codes(document) == CODES
    assert folder.codes(document, bank=1) == CODES | {"VCOM1": None, "OUT2": None}
    assert folder.finding(variant(board, bank0={"codes": {"OUT2": 999}})).code == "ladder-order"


def test_lists_replace_and_every_check_runs_on_the_merged_spec(folder, variant):
    board = spec("BUF22821", bank0={"codes": CODES | {"OUT1": 1020}}, allow=["output-swing"])
    assert folder.findings(variant(board, bank0={})) == []
    found = folder.finding(variant(board, bank0={}, allow=["ladder-order"]))
    assert (found.code, Path(found.file).name, Path(found.spec).name) == (
        "output-swing",
        "board.yaml",
        "panel.yaml",
    )
    assert "= spec: " in cli("validate", folder.path / "panel.yaml").stdout


def test_one_file_still_gives_a_channel_once(folder, variant):
    document = variant(
        bank0={"table": {"column": "Rev B (V)"}, "codes": {"OUT1": 940}, "volts": {"OUT1": 15}}
    )
    assert folder.finding(document).code == "duplicate-channel"


def test_a_partial_file(folder, variant):
    folder.save(variant({"partial": True, "supply": {}} | BOARD))
    board = folder.save({"partial": True, "otp": {"reserve_writes": 2}}, "common/service.yaml")
    assert "1 spec checked: 0 errors" in cli("validate", folder.path, "--strict").stdout
    cli("validate", board, "--strict")
    for command in (["build", "-o", folder.path], ["burn", "--bus", "sim:unused"]):
        assert "[partial-spec]" in cli(*command, board, exits=1).stderr
    assert folder.finding({"partial": True, "suply": {}}, "b.yaml").code == "unknown-key"


def test_a_loop_a_missing_parent_and_the_limits_of_a_chain(folder):
    folder.save({"extends": "./panel.yaml"}, "b.yaml")
    found = folder.finding({"extends": "b.yaml"})
    assert (found.code, "panel.yaml extends b.yaml extends" in found.message) == (
        "extends-loop",
        True,
    )
    assert folder.finding({"extends": "gone.yaml"}).code == "unreadable-file"
    for filler, files in (("", 25), ("#" * 400_000, 3), (as_yaml({"allow": ["x"] * 2000}), 3)):
        for number in range(files):
            folder.save(f"extends: {number + 1}.yaml\n{filler}", f"{number}.yaml")
        assert folder.finding({"extends": "0.yaml"}).code == "input-limit"


def test_a_family_reads_its_shared_files_once(folder, variant, monkeypatch):
    for name in "abc":
        folder.save(variant() | {"extends": "../common/board.yaml"}, f"{name}/{name}.yaml")
    opened, real_open = Counter(), Path.open
    monkeypatch.setattr(
        Path, "open", lambda path, *a: (opened.update([path.name]), real_open(path, *a))[1]
    )
    assert imagegen.validate(folder.path) == []
    assert (opened["board.yaml"], opened["gamma.csv"]) == (1, 1)
