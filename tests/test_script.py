"""The emitted scripts, through the real i2ctransfer, beside the runner."""

import signal
import subprocess

import pytest

import imagegen
from tests.kit import LOCK, PARTS, REWRITABLE, ROOT, codes, program, spec, trimmed, with_codes
from tests.tools.rig import Rig

VERDICTS = {
    0: "PASS",
    2: "STOPPED",
    3: "REFUSED",
    4: "FAILED",
    5: "FAULT",
    6: "INCOMPLETE",
    7: "READY",
}
HOSTILE = "$(touch pwned) `touch pwned` '\"; touch pwned #\\\ntouch pwned %s"


def verdict_of(run):
    lines = run.stdout.splitlines()
    assert [line.split()[0] for line in lines if not line.startswith(" ")] == [
        VERDICTS[run.returncode]
    ]
    assert lines[-1].startswith(VERDICTS[run.returncode])
    return run.returncode


def changed(rig, **attributes):
    vars(rig).update(attributes)
    return rig


def dead(rig, *cells):
    rig.memory.dead.update(cells)
    return rig


def at_first_write(how):
    return lambda rig, data: how if len(data) == 3 and data[1] >> 6 == 0b01 else None


SITUATIONS = {
    **{f"blank {part}": (spec(part), lambda part=part: Rig(part), {}, 0) for part in PARTS},
    "done": (
        spec("BUF16820"),
        lambda: Rig("BUF16820").store_spec(spec("BUF16820")).store(LOCK, 1),
        {},
        0,
    ),
    "locked": (spec("BUF16820"), lambda: Rig("BUF16820").store(LOCK, 1), {}, 3),
    "bits set": (
        spec("BUF20820"),
        lambda: Rig("BUF20820").store("OUT2", 2).store("OUT9", 0x1C5).store("OUT1", 4),
        {},
        3,
    ),
    "worn": (
        spec("BUF08832"),
        lambda: Rig("BUF08832").store("OUT2", 9, 1, 16).store("VCOM_LOW", 9, 0, 16),
        {},
        3,
    ),
    "clamped": (
        with_codes("BUF08832", VCOM_HIGH=470),
        lambda: Rig("BUF08832").store("VCOM_HIGH", 470),
        {},
        0,
    ),
    "would clamp": (
        with_codes("BUF08832", without=["VCOM_HIGH"]),
        lambda: Rig("BUF08832").store("VCOM_HIGH", 400),
        {},
        3,
    ),
    "wrong die": (spec("BUF22821"), lambda: Rig("BUF08832"), {}, 3),
    "wrong part": (spec("BUF20820"), lambda: Rig("BUF22821"), {}, 3),
    "wrong straps": (spec("BUF12840"), lambda: Rig("BUF12840", ea1=0).store("OUT0", 5), {}, 3),
    "dead cells": (spec("BUF16820"), lambda: dead(Rig("BUF16820"), (0, 1), (0, 0x13)), {}, 4),
    "broken wire": (
        spec("BUF08832"),
        lambda: changed(Rig("BUF08832"), wire_works=lambda rig: False),
        {},
        5,
    ),
    "check": (spec("BUF08832"), lambda: Rig("BUF08832"), {"check": True}, 7),
    "check, done": (
        spec("BUF12840"),
        lambda: Rig("BUF12840").store_spec(spec("BUF12840")),
        {"check": True},
        0,
    ),
    "one bank": (spec("BUF08832"), lambda: Rig("BUF08832"), {"bank": 0}, 0),
    "no such bank": (spec("BUF16820"), lambda: Rig("BUF16820"), {"bank": 1}, 2),
    "banks together": (spec("BUF12840"), lambda: Rig("BUF12840"), {"bank": 0}, 2),
    "trimmed": (
        trimmed("BUF08832", "VCOM"),
        lambda: Rig("BUF08832"),
        {"codes": {"Bank1.vcom": "1F4h", "VCOM": "0450"}},
        0,
    ),
    "one bank's trim": (
        trimmed("BUF08832", "VCOM"),
        lambda: Rig("BUF08832"),
        {"bank": 0, "codes": {"bank0.VCOM": "0x1c2"}},
        0,
    ),
    **{
        f"trim {values}": (
            trimmed("BUF08832", "VCOM"),
            lambda: Rig("BUF08832"),
            {"codes": values},
            2,
        )
        for values in (
            {},
            {"VCOM": 415},
            {"VCOM": 513},
            {"VCOM": "4 5"},
            {"VCOM": 450, "vcom": 450},
            {"OUT1": 450},
        )
    },
    **{
        f"lost {how} transfer {number}": (
            spec("BUF16820"),
            lambda n=number, how=how: Rig("BUF16820").fail_at(n, how),
            {},
            exits,
        )
        for number, exits in ((0, 5), (1, 5), (7, 0), (20, 5), (22, 6), (40, 6), (49, 6), (53, 6))
        for how in ("before", "after")
    },
}


@pytest.mark.parametrize("situation", SITUATIONS)
def test_the_script_and_the_runner_behave_alike(folder, linux, situation):
    document, make_rig, options, exits = SITUATIONS[situation]
    outputs, ours, theirs = folder.build(document), make_rig(), make_rig()
    arguments = [f"--code={name}={value}" for name, value in options.get("codes", {}).items()]
    arguments += ["--check"] * options.get("check", False)
    if "bank" in options:
        arguments += ["--bank", options["bank"]]
    elif document["part"] in REWRITABLE:
        arguments, options = [*arguments, "--bksel", linux.bksel], options | {"bksel": ours.bksel}

    result = imagegen.burn(imagegen.load_plan(outputs["plan.json"]), ours, **options)
    run = linux.script(theirs, outputs["burn.sh"], *arguments)
    assert verdict_of(run) == result.exit == exits
    assert (theirs.transfers, theirs.levels) == (ours.transfers, ours.levels)
    assert theirs.world.now_us >= ours.world.now_us
    assert theirs.world.breaches == []
    assert exits == 2 or run.stdout.splitlines()[-1] == result.verdict_line
    if exits in (3, 4, 7):
        said = [line.strip() for line in run.stdout.splitlines()[:-1]]
        expected = list(result.problems or result.changes)
        assert said[-len(expected) :] == expected
        assert exits == 4 or said == expected


@pytest.mark.parametrize("part", PARTS)
def test_under_busybox_with_its_own_i2ctransfer(folder, linux, part):
    tools = folder.path / "tools"
    tools.mkdir()
    subprocess.run([program("busybox"), "--install", "-s", tools], check=True)
    rig, script = Rig(part), folder.build(spec(part))["burn.sh"]
    run = linux.script(rig, script, "--bksel", linux.bksel, shell=[tools / "sh"], tools=tools)
    assert verdict_of(run) == 0
    assert rig.holds(spec(part))
    assert rig.world.breaches == []


def test_a_closed_stdout_changes_no_exit_code(folder, linux):
    rig = dead(Rig("BUF16820"), (0, 1))
    shell = [program("bash"), "-c", 'set -o pipefail; dash "$@" | true', "bash"]
    assert linux.script(rig, folder.build(spec("BUF16820"))["burn.sh"], shell=shell).returncode == 4


def test_under_bash(folder, linux):
    script = folder.build(spec("BUF08832"))["burn.sh"]
    assert (
        verdict_of(linux.script(Rig("BUF08832"), script, "--bank=0", shell=[program("bash")])) == 0
    )


def test_shellcheck_finds_nothing(folder):
    built = imagegen.build(ROOT / "examples", out=folder.path / "examples")
    scripts = [file for one in built for file in one.files if file.suffix == ".sh"]
    hostile = trimmed("BUF22821", "VCOM1") | {"description": HOSTILE, "wiring": {HOSTILE: "VCOM1"}}
    scripts.append(folder.build(hostile)["burn.sh"])
    run = subprocess.run([program("shellcheck"), *scripts], capture_output=True, text=True)
    assert (len(scripts), run.stdout, run.returncode) == (8, "", 0)


def test_users_text_stays_text(folder, linux, monkeypatch):
    monkeypatch.chdir(folder.path)
    document = trimmed("BUF16820", "VCOM1") | {"description": HOSTILE, "wiring": {HOSTILE: "VCOM1"}}
    script = folder.build(document, "$(touch pwned)\n'.yaml")["burn.sh"]
    run = linux.script(Rig("BUF16820").store("VCOM1", 1), script, "--code", "VCOM1=450")
    assert verdict_of(run) == 3
    assert HOSTILE.replace("\n", " ") in run.stdout
    for option in ("--help", "--code=VCOM1=$(touch pwned)", "--code=VCOM1=a[$(touch pwned)]"):
        linux.script(Rig("BUF16820"), script, option, shell=[program("bash")])
    assert not (folder.path / "pwned").exists()


def test_a_cut_off_copy_fails_without_a_transfer(folder, linux):
    whole = folder.build(spec("BUF16820"))["burn.sh"].read_bytes()
    rig = Rig("BUF16820")
    copies = [whole[:size] for size in (11, 200, *range(500, len(whole), 701), len(whole) - 2)]
    for copy in (*copies, whole.replace(b"\n", b"\r\n")):
        assert linux.script(rig, folder.save(copy, "copy.sh")).returncode != 0
    assert not rig.transfers


@pytest.mark.parametrize(
    ("fault", "exits"),
    [
        (lambda rig, data: "short" if len(rig.transfers) == 7 else None, 5),
        (lambda rig, data: "timeout" if len(rig.transfers) == 7 else None, 5),
        (lambda rig, data: "short" if data == b"\x12" else None, 5),
        (at_first_write("short"), 6),
        (lambda rig, data: signal.SIGTERM if data == b"\x80" else None, 5),
        (at_first_write(signal.SIGTERM), 6),
        (at_first_write(signal.SIGINT), 6),
    ],
)
@pytest.mark.parametrize("way", ["script", "runner"])
def test_odd_replies_and_signals_stop_the_run(folder, linux, way, fault, exits):
    outputs, rig = folder.build(spec("BUF16820")), changed(Rig("BUF16820"), fault=fault)
    if way == "script":
        run = linux.script(rig, outputs["burn.sh"])
    else:
        run = linux.imagegen(rig, "burn", outputs["plan.json"], "--yes")
    assert verdict_of(run) == exits
    assert len(rig.world.writes) <= (exits == 6)


@pytest.mark.parametrize(
    ("options", "exits"),
    [
        ([], 2),
        (["--bank"], 2),
        (["--bank", "2"], 2),
        (["--bank", "0", "--bksel", "true"], 2),
        (["--bank", "0", "--bus", "one"], 2),
        (["--bank", "0", "--fast"], 2),
        (["--bksel", "false"], 5),
    ],
)
def test_wrong_options(folder, linux, options, exits):
    rig = Rig("BUF08832")
    assert (
        verdict_of(linux.script(rig, folder.build(spec("BUF08832"))["burn.sh"], *options)) == exits
    )
    assert not rig.world.writes


def test_the_header_tells_a_test_engineer_what_to_know(folder):
    document = spec("BUF20820", otp={"lock": True, "burn_vs": "9 V"}, description="Rev B")
    text = folder.build(document)["burn.sh"].read_text()
    header = text[: text.index("====")]
    facts = (
        "Rev B",
        "BUF20820 at 0x74",
        "VS 16 V, REFH 15.8 V",
        "gives 9 V",
        "digital supply up before",
        "Usage:",
    )
    assert [fact for fact in facts if fact not in header] == []
    phases = [
        text.index(f"==== {name}")
        for name in ("Identify", "Survey", "Judge", "Write", "Verify", "Lock")
    ]
    assert phases == sorted(phases)
    assert [
        line.split("# ")[1] for line in text.splitlines() if line.startswith("burn_unless $")
    ] == [*codes("BUF20820")]
