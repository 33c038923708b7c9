"""Ordinary accidents never make `session` do the wrong day in silence."""

import json
import re
import shlex
import shutil
import tarfile
import threading
from pathlib import Path

import pytest
from making import altered
from paths import FIXTURES
from shell import CYBCI, MONTAGE, SIM, THREE_CHANNELS, cybci, on_day, records, started, wait_until
from shortcuts import BRIEF_RACES

from cybci import load_decoder
from cybci.core.errors import CybciError
from cybci.files.disk import exclusive_lock
from cybci.live.sources import simulated
from cybci.live.sources.source import SourceLost

SHORT = ("--minutes", 10, *BRIEF_RACES, "--no-report")
"""These options leave time for a rest, a cued run and one race."""


def kinds(result):
    return [path.stem[7:] for path in result.paths if path.suffix == ".bdf"]


def planned(*words):
    return [shlex.split(line, comments=True)[1:] for line in cybci("session", *words, "--dry-run").out.splitlines()]


def commands(*words):
    return [line[0] for line in planned(*words)]


def log_of(day):
    return [json.loads(line) for line in Path(day, "day.log").read_text().splitlines()]


def current(pilot):
    return cybci("use", "--dir", pilot).paths[0]


def on_a_clock_a_year_ahead():
    return *on_day(2), "--source", "sim:start=2027-03-02T10:00"


@pytest.mark.usefixtures("pilot_without_races", "brief_trials")
def test_a_day_with_the_clock_a_year_ahead_is_warned_of_and_decides_nothing(pilot):
    cybci("online", *on_a_clock_a_year_ahead(), "--dir", pilot, "--trials", 2)
    Path("other.json").write_text(json.dumps(json.loads(current(pilot).read_text()) | {"id": "other"}))
    cybci("use", "other.json", "--dir", pilot)
    assert json.loads((pilot / "decoders/uses.jsonl").read_text().splitlines()[-1])["after"].startswith("2027")
    result = cybci("session", pilot, *on_day(3), *SHORT)
    assert kinds(result) == ["rest", "online", "race", "race"]
    assert "future, on 2027-03-02" in result.err
    advice = cybci("recalib-check", pilot, "--format", "json")
    assert advice.json["session"] == "2026-03-03"


@pytest.mark.usefixtures("pilot_without_races", "brief_trials")
def test_a_lost_decoder_that_is_trained_again_under_its_name_races(pilot):
    lost = current(pilot)
    lost.unlink()
    cybci("train", pilot / "2026-03-01", "--preset", "riemann", "--channels", "C3,Cz,C4", "-o", lost)
    assert kinds(cybci("session", pilot, *on_day(2), *SHORT)) == ["rest", "online", "race", "race"]
    assert cybci("use", "--list", "--dir", pilot, "--format", "json").json[-1]["decoder"] == load_decoder(lost).id


def test_a_lost_decoder_is_restored_from_its_last_run(pilot):
    lost = current(pilot)
    before = load_decoder(lost)
    lost.unlink()
    advised = cybci("online", *on_day(2), "--dir", pilot, "--check", status=None).err.partition("To restore it: ")[2]
    assert shlex.split(advised.splitlines()[0])[1:3] == planned(pilot, *on_day(2))[0][:2]
    cybci("session", pilot, *on_day(2), "--minutes", 1, "--no-report")
    assert (load_decoder(lost).id, load_decoder(lost).control) == (before.id, before.control)
    assert len(cybci("use", "--list", "--dir", pilot, "--format", "json").json) == 1


@pytest.mark.usefixtures("brief_trials")
def test_a_decoder_that_is_lost_for_good_is_replaced_by_one_of_the_same_tasks():
    tasks = ("--classes", "left,right", "--montage", MONTAGE, "--trials", 5)
    (run,) = cybci("calibrate", *on_day(1), *tasks, "--no-feedback", "--dir", "pilot").paths
    for preset in ("riemann", "whi"):
        cybci("train", run, "--preset", preset, "-o", f"{preset}.json")
    cybci("online", *on_day(2), "--decoder", "riemann.json", "--trials", 1, "--dir", "pilot")
    cybci("use", "whi.json", "--dir", "pilot")
    current("pilot").unlink()
    (calibration,) = (line for line in planned("pilot", *on_day(3)) if line[0] == "calibrate")
    assert calibration[calibration.index("--classes") + 1] == "left,right"


@pytest.mark.usefixtures("blank_pictures", "brief_trials")
def test_stray_and_damaged_files_are_named_and_left_out(first_day):
    day = Path(shutil.copytree(first_day / "2026-03-01", "pilot/2026-03-01"))
    for later_run in [*day.glob("*-online.*"), *day.glob("*-race.*")]:
        later_run.unlink()
    calibration = min(day.glob("*-calibration.jsonl"))
    conflict = shutil.copy(calibration, calibration.with_stem(f"{calibration.stem} (conflicted copy)"))
    (empty := day / "090000-calibration.jsonl").touch()
    (missing := max(day.glob("*-rest.bdf"))).unlink()
    names = [conflict.stem, empty.name, missing.name]
    messages = cybci("train", day, *THREE_CHANNELS).err
    assert all(name in messages for name in names)
    assert "is empty" in cybci("train", day, empty, "--force", status=1).err
    result = cybci("session", "pilot", *on_day(1), "--montage", MONTAGE, "--minutes", 22, *BRIEF_RACES)
    assert "race" in kinds(result) and "cannot read" not in result.err
    page = Path("pilot/report.html").read_text()
    left_out = " ".join(line["reason"] for line in log_of(day) if line["kind"] == "left-out")
    assert all(name in left_out and name in page for name in names)


@pytest.mark.usefixtures("report_without_maps", "brief_trials")
def test_a_step_that_fails_is_told_as_our_fault(monkeypatch):
    def fail(*_):
        raise CybciError("The <disk> is full.")

    monkeypatch.setattr("cybci.commands.train.train_decoder", fail)
    messages = cybci("session", "pilot", *on_day(1), "--montage", "C3,Cz,C4", "--minutes", 4, status=1).err
    assert "not you" in messages and "cannot read" not in messages and "more than luck" in messages
    failed, end = (line for line in log_of("pilot/2026-03-01") if line["kind"] in ("failed", "end"))
    assert (failed["name"], end["name"]) == ("train", "fault")
    assert "The &lt;disk&gt; is full." in Path("pilot/report.html").read_text()


@pytest.mark.usefixtures("pilot_without_races")
def test_aborted_runs_and_a_weak_one_do_not_cost_a_good_decoder(pilot):
    for _ in range(5):
        cybci("online", *on_day(2), "--dir", pilot, "--seconds", 2)
    assert "calibrate" not in commands(pilot, *on_day(3))
    for run in pilot.glob("2026-03-01/*-online.*"):
        run.unlink()
    weak = cybci("online", *on_day(3, "skill=0.22"), "--dir", pilot, "--runs", 2, "--trials", 10, "--threshold", 0.3)
    hits = sum(event["value"] == "hit" for run in weak.paths for event in records(run, "event"))
    assert 22 < hits < 34
    assert "no better than chance" not in cybci("session", pilot, *on_day(4), "--dry-run").out


@pytest.mark.usefixtures("pilot_without_races", "brief_trials")
def test_a_day_that_passes_midnight_before_its_first_run_keeps_one_folder(pilot, monkeypatch):
    start = simulated.SimulatedSource.start

    def start_late(source, seed):
        source.move_clock_to(source.now().replace(day=3, hour=0, minute=1))
        start(source, seed)

    def clock_passes_in_the_check(*given, **options):
        monkeypatch.setattr(simulated.SimulatedSource, "start", start_late)
        return check(*given, **options)

    from cybci.commands.record import check_electrodes as check

    monkeypatch.setattr("cybci.commands.record.check_electrodes", clock_passes_in_the_check)
    result = cybci("session", pilot, *on_day(2), "--source", "sim:start=2026-03-02T23:59", *SHORT)
    assert kinds(result) == ["rest", "online", "race", "race"]
    assert {path.parent.name for path in result.paths} == {"2026-03-02"}
    assert records(result.paths[0], "run")[0]["start"].startswith("2026-03-03T00:01")


@pytest.mark.usefixtures("pilot_without_races", "brief_trials")
def test_other_tasks_on_the_same_day_get_their_own_calibration_and_decoder(pilot):
    first = current(pilot)
    other = (pilot, *on_day(1), "--classes", "left,right", "--minutes", 7, "--no-report")
    Path("plan.toml").write_text('[[step]]\ncommand = "race"')
    refused = cybci("session", *other, "--plan", "plan.toml")
    assert refused.paths == [] and "other tasks" in refused.err
    assert "calibration" in kinds(cybci("session", *other))
    assert load_decoder(current(pilot)).classes == ("left", "right")
    assert load_decoder(first).classes == ("hands", "feet")


@pytest.mark.usefixtures("brief_trials")
def test_the_amplifier_after_a_rehearsal_on_the_simulator_gets_a_calibration():
    cybci("session", "pilot", *SIM, "--seed", 1, "--montage", "C3,Cz,C4", "--minutes", 4, "--no-report")
    rehearsed = current("pilot")
    lines = {line[0]: line for line in planned("pilot", "--source", "gusbamp")}
    assert "calibrate" in lines and Path(lines["train"][-1]) != rehearsed
    assert str(rehearsed) not in lines["online"] + lines["race"]


@pytest.mark.usefixtures("pilot_without_races", "brisk_trials")
def test_every_retraining_and_advice_repeats_how_the_decoder_was_trained(pilot):
    asked = ["--channels", "C3,Cz,C4", "--gate", "blink,muscle", "--paradigm", "timeout"]
    cybci("train", pilot / "2026-03-01", "--preset", "whi", *asked, "-o", "asked.json")
    cybci("use", "asked.json", "--dir", pilot)
    cybci("online", *on_day(2, "move=1"), "--dir", pilot, "--trials", 10)
    advice = cybci("recalib-check", pilot, "--format", "json", status=3).json
    printed = [*advice["commands"], *(alternative["command"] for alternative in advice["alternatives"])]
    assert all(" ".join(asked) in line for line in printed if "cybci train" in line)
    cybci("session", pilot, *on_day(3, "move=1"), "--minutes", 5, "--preset", "whi", "--no-report")
    new = load_decoder(pilot / "decoders/2026-03-03.json")
    assert {run.start.day for run in new.record.runs} == {2, 3}, "the days before the move would mislead"
    assert (new.channels, [gate.kind for gate in new.gates]) == (("C3", "Cz", "C4"), ["blink", "muscle"])
    assert new.control.paradigm == "timeout"


@pytest.mark.usefixtures("pilot_without_races")
def test_a_decoder_file_cannot_add_options_of_its_own_choice(pilot):
    stored = json.loads(current(pilot).read_text())
    stored["training"]["request"] = {"model": "os:system", "output": "x", "gate": "muscle"}
    current(pilot).write_text(json.dumps(stored))
    (train,) = (line for line in planned(pilot, *on_day(2), "--classes", "left,right") if line[0] == "train")
    assert "muscle" in train and not {"--model", "--output"} & set(train)


def test_of_those_that_ask_for_the_day_together_only_one_gets_it():
    together, tried, holders = threading.Barrier(8), threading.Barrier(8), []

    def ask():
        together.wait()
        try:
            with exclusive_lock(Path("session"), CybciError("taken")):
                holders.append(True)
                tried.wait()
        except CybciError:
            tried.wait()

    threads = [threading.Thread(target=ask) for _ in range(8)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(holders) == 1


def test_of_two_sessions_that_start_together_one_is_refused():
    day = (*CYBCI, "session", "pilot", "--source", "sim", "--rate", 128, "--display", "none")
    with started(*day) as first, started(*day) as second:
        (refused,) = wait_until(lambda: [process for process in (first, second) if process.poll() is not None])
        assert refused.returncode == 1 and "Another session" in refused.stderr.read()


@pytest.mark.usefixtures("pilot_without_races", "brief_trials")
def test_an_amplifier_that_comes_back_with_fewer_channels_brings_a_calibration(pilot, monkeypatch):
    read, is_lost = simulated.SimulatedSource.read, []
    inputs = simulated.own_inputs

    def lose_it_in_the_cued_run(source, timeout_s):
        if not is_lost and list(pilot.glob("2026-03-02/*-online.jsonl")):
            is_lost.append(True)
            monkeypatch.setattr(
                simulated,
                "own_inputs",
                lambda where, names: inputs(where, names[1:]) if "FC3" in names else inputs(where, names),
            )
            monkeypatch.setattr(simulated.SimulatedSource, "read", read)
            raise SourceLost("The amplifier is gone.")
        return read(source, timeout_s)

    monkeypatch.setattr(simulated.SimulatedSource, "read", lose_it_in_the_cued_run)
    result = cybci("session", pilot, *on_day(2), "--minutes", 24, *BRIEF_RACES, "--no-report", "--reconnect", 0)
    assert kinds(result)[:3] == ["rest", "online", "calibration"] and kinds(result)[-1] == "race"
    assert "FC3" not in load_decoder(current(pilot)).channels


def test_a_first_day_that_ends_at_the_cap_is_in_the_log_and_the_report(calibration):
    flat = altered(calibration[0], signals=lambda signals: 0 * signals[:, : 20 * 128], events=lambda _: ())
    result = cybci("session", "pilot", "--source", f"file:{flat}", "--fast", status=1)
    (day,) = Path("pilot").glob("2*")
    assert [(line["kind"], line.get("name")) for line in log_of(day)][1:4] == [
        ("step", "check"),
        ("failed", "check"),
        ("end", "cap"),
    ]
    assert "C3 flat" in result.err and "ended at the cap" in Path("pilot/report.html").read_text()


def test_a_day_that_cannot_start_is_in_the_report_too():
    cybci("init", "pilot", "--source", "sim")
    cybci("session", "pilot", "--source", "file:gone.bdf", status=1)
    assert re.search("not start.*gone.bdf", Path("pilot/report.html").read_text())


def test_a_day_that_a_wrong_option_of_the_amplifier_stops_is_in_the_report():
    cybci("init", "pilot", "--source", "sim")
    cybci("session", "pilot", "--notch", 55, status=2)
    assert re.search("not start.*notch", Path("pilot/report.html").read_text())


@pytest.mark.usefixtures("brief_trials")
def test_a_folder_of_the_last_release_carries_on_with_its_decoder_and_its_progress():
    with tarfile.open(FIXTURES / "day-0.3.tar.xz") as archive:
        archive.extractall(filter="data")
    before = load_decoder(current("pilot")).id
    result = cybci("session", "pilot", *on_day(2), "--minutes", 11, *BRIEF_RACES, "--no-report")
    assert kinds(result) == ["rest", "online", "race"]
    race = records(result.paths[-1], "run")[0]
    assert (race["decoder"]["id"], race["evidence"], race.get("drill")) == (before, False, None)
