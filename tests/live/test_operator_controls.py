"""What an operator and a pilot can do in a session, and what must not waste it."""

import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from making import altered, noise, write_edf
from shell import CYBCI, SIM, cybci, events, free_port, metrics, recording_in, records, replayed, started, wait_until
from streaming import in_terminal, outlet

from cybci import load_decoder, load_run
from cybci.core.labels import periods_of
from cybci.core.training.held_out import labelled_for

BRISK = ("--fixation", 0.5, "--cue", 0.5, "--pause", 0)


def names_of(run, *wanted):
    return [(event["name"], event["value"]) for event in records(run, "event") if event["name"] in wanted]


def wait_for(run, name, count=1):
    wait_until(lambda: run.with_suffix(".jsonl").read_text().count(f'"name":"{name}"') >= count)


@pytest.fixture
def pressing(monkeypatch):
    """Presses keys in an unpaced run, at these seconds on its sample clock."""

    def press(keys):
        ticks = iter(range(1, 10**6))
        by_tick = {round(16 * t): [request] for t, request in keys.items()}
        monkeypatch.setattr("cybci.live.keyboard.Keyboard.requests", lambda _: by_tick.get(next(ticks), []))

    return press


def test_a_run_with_a_pause_a_discarded_trial_and_a_reconnection_verifies(calibration, decoder):
    online = ("online", "--decoder", decoder, "--trials", 1, "--trial-timeout", 1.5, *BRISK)
    with outlet(calibration[0]) as (source, app), in_terminal(*online, "--source", source) as terminal:
        run = recording_in(".")
        wait_for(run, "result")
        terminal.type("d\x1b[D ")
        wait_until(lambda: "PAUSED" in terminal.text)
        terminal.type(" ")
        wait_for(run, "resume")
        app.kill()
        wait_until(lambda: "reconnecting" in terminal.text)
        with outlet(calibration[0]):
            assert terminal.process.wait(60) == 0
    assert names_of(run, "discard", "pause", "resume")[:3] == [
        (name, "operator") for name in ("discard", "pause", "resume")
    ]
    assert names_of(run, "pause", "resume")[2:] == [("pause", "signal"), ("resume", "signal")]
    assert ("gap", "reconnected") in names_of(run, "gap")
    assert sorted(period.task for period in periods_of(load_run(run))) == ["feet", "hands"]
    assert "verified" in cybci("replay", run, "--verify", "--block-size", 7).err


def test_training_and_metrics_honour_pauses_and_discards(decoder, pressing):
    """The first trial is discarded after its end, and a pause cuts the second short."""
    pressing({0.5: "discard", 13: "discard", 19: "pause", 49: "pause"})
    (run,) = cybci("calibrate", *SIM, "--trials", 3, "--seed", 1).paths
    assert [(event["t"], event["value"]) for event in events(run, "discard")] == [(13, "operator"), (19, "operator")]
    cues = events(run, "cue")
    assert sorted(cue["value"] for cue in cues[2:]) == ["feet"] * 3 + ["hands"] * 3
    assert cybci("info", run, "--format", "json").json[0]["trials"] == {"hands": 3, "feet": 3}
    cybci("export", run, "--to", "edf", "-o", "run.edf")
    for stored in (run, cybci("import", "run.edf").paths[0]):
        frames = labelled_for(load_decoder(decoder), load_run(stored))
        times = frames.ends / 128
        assert not ((times > 19) & (times < 50)).any()
        assert times[frames.usable][0] > cues[2]["t"]
        assert not frames.resting[(times > cues[0]["t"]) & (times < 14)].any()
        row = replayed(stored, decoder)
        assert (row["trials"], row["discarded_trials"], row["pauses"]) == (6, 2, 1)
        assert row["frames"] == frames.usable.sum()


def test_a_discarded_hit_does_not_count(decoder, pressing):
    online = ("online", *SIM, "--decoder", decoder, "--trials", 2, "--seed", 1)
    first = events(cybci(*online, "--dir", "plain").paths[0], "result")[0]
    pressing({first["t"] + 0.5: "discard"})
    (run,) = cybci(*online).paths
    results = [event["value"] for event in events(run, "result")]
    (row,) = metrics(run)
    assert (results[0], len(results), row["trials"]) == ("hit", 5, 4)
    assert row["hit_rate"] == results[1:].count("hit") / 4
    cybci("replay", run, "--verify")


def test_the_built_in_game_stands_still_in_a_pause_and_a_real_one_cannot_be_paused(decoder, pressing):
    pressing({20: "pause", 80: "pause"})
    (run,) = cybci("race", *SIM, "--decoder", decoder, "--seed", 1).paths
    (row,) = metrics(run)
    assert row["duration_s"] == pytest.approx(row["race_time_s"] + 60 + 4, abs=0.2)
    assert max(row[f"{kind}_time_s"] for kind in ("left", "right", "headlight", "idle")) < 25
    cybci("replay", run, "--verify")
    pressing({2: "pause"})
    real = ("--game", f"udp://127.0.0.1:{free_port()}", "--status-port", 0, "--seconds", 4)
    assert not events(cybci("race", *SIM, "--decoder", decoder, *real).paths[0], "pause")


def test_a_pause_does_not_shorten_a_rest_run(pressing):
    pressing({2: "pause", 12: "pause"})
    assert load_run(cybci("record", *SIM, "--seconds", 5).paths[0]).duration_s == 15


def test_enter_in_a_run_does_not_cancel_the_next_rest():
    with in_terminal("calibrate", "--source", "sim", "--runs", 2, "--seconds", 1.5) as terminal:
        recording_in(".", frames=0)
        terminal.type("\n\n")
        wait_until(lambda: "Enter starts run 2 of 2" in terminal.text)
        time.sleep(1)
        assert len(list(Path().glob("*/*.jsonl"))) == 1
        terminal.type("\n")
        assert terminal.process.wait(30) == 0
    assert len(list(Path().glob("*/*.jsonl"))) == 2


def test_when_the_window_dies_the_trial_is_discarded_and_comes_again_in_a_new_window():
    calibrate = ("calibrate", "--source", "sim", "--rate", 128, "--trials", 1, "--feedback", 1.5, *BRISK)
    with started(*CYBCI, *calibrate, "--display", "window", "--instructions", 0) as process:
        run = recording_in(".", frames=0)
        wait_for(run, "cue")
        (window,) = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
        os.kill(int(window), signal.SIGKILL)
        _, err = process.communicate(timeout=60)
    assert (process.returncode, "window closed" in err) == (0, True)
    assert names_of(run, "window", "discard", "pause", "resume") == [
        ("window", "lost"),
        ("discard", "window"),
        ("pause", "window"),
        ("window", "back"),
        ("resume", "window"),
    ]
    assert sorted(period.task for period in periods_of(load_run(run))) == ["feet", "hands"]


def spans(run, first, second):
    return np.subtract(
        *([event["t"] for event in events(run, name) if "duration" not in event] for name in (second, first))
    )


def test_mirage_and_nitro_get_their_papers_protocols():
    graz, turi = (cybci("calibrate", *SIM, "--preset", name, "--seed", 1).paths[0] for name in ("mirage", "nitro"))
    assert (set(spans(graz, "fixation", "cue")), set(spans(graz, "cue", "feedback"))) == ({3}, {1.25})
    for run, shortest, longest in ((graz, 2 + 3, 3 + 3), (turi, 12, 12)):
        tasks = [period for period in periods_of(load_run(run)) if period.task != "rest"]
        assert [period.stop - period.start for period in tasks] == [5 * 128] * 20
        between = np.subtract([period.start for period in tasks[1:]], [period.stop for period in tasks[:-1]]) / 128
        assert shortest <= between.min() <= between.max() <= longest + 1 / 16
    assert set(spans(turi, "fixation", "cue")) == {7}
    assert [period.task for period in periods_of(load_run(turi))][::2] == ["rest"] * 20


def test_timing_and_rest_trials_are_options(decoder):
    (run,) = cybci("calibrate", *SIM, "--trials", 2, "--rest-trials", 5, "--feedback", "2-3", *BRISK).paths
    assert sorted(cue["value"] for cue in events(run, "cue")) == ["feet"] * 2 + ["hands"] * 2 + ["rest"] * 5
    assert set(spans(run, "fixation", "cue")) == {0.5}
    assert 2 <= spans(run, "feedback", "result").min() < spans(run, "feedback", "result").max() <= 3.05
    result = cybci("online", *SIM, "--decoder", decoder, "--trials", 1, "--rest-trials", 4, "--seed", 1)
    assert "6 of 6 trials" in result.err
    assert metrics(result.paths[0])[0]["trials"] == 2
    assert "two classes" in cybci("calibrate", *SIM, "--classes", "hands,rest", "--rest-trials", 0, status=2).err
    assert "4.5-5.5" in cybci("calibrate", *SIM, "--feedback", "5-4", status=2).err


def test_calibration_can_end_with_rest_in_front_of_the_game():
    cued, rest = cybci("calibrate", *SIM, "--trials", 4, "--watch", 200, "--seed", 1).paths
    assert [(row["kind"], row["duration_s"]) for row in metrics(rest)] == [("rest", 200)]
    assert not records(rest, "event")
    cybci("train", cued.parent)
    assert load_decoder("decoder.json").training["rest_runs"] == [load_run(rest).fingerprint]


def test_a_session_that_passes_midnight_stays_one():
    def at(moment):
        return *SIM, "--source", f"sim:start=2026-03-{moment}", "--trials", 4

    runs = [*cybci("calibrate", *at("01T23:59"), "--runs", 2).paths, *cybci("calibrate", *at("02T00:40")).paths]
    assert {run.parent.name for run in runs} == {"2026-03-01"}
    assert [(row["date"], row["time"][:2]) for row in metrics(".")] == [
        ("2026-03-01", hour) for hour in ("23", "00", "00")
    ]
    assert "3 simulated runs;" in cybci("train", ".").err
    assert cybci("calibrate", *at("02T09:00")).paths[0].parent.name == "2026-03-02"


@pytest.mark.parametrize(("typed", "meant"), [("wih", "whi"), ("gtec32", "gtec16"), ("tweaker,Fp1", "tweakers")])
def test_a_misspelt_montage_is_refused(typed, meant):
    assert f"Did you mean {meant}?" in cybci("record", *SIM, "--montage", typed, status=2).err
    assert not list(Path().iterdir())


def test_a_standing_montage_names_only_what_has_no_labels_and_errors_say_where_it_is_from():
    def channels(labels):
        edf = write_edf("a.edf", noise(len(labels), 256), labels=labels)
        return cybci("info", edf, "--format", "json").json[0]["channels"]

    Path("cybci.toml").write_text('montage = "F3,F4"')
    assert (channels(("C3", "C4")), channels(("C3", "Cz", "C4"))) == (["C3", "C4"], ["C3", "Cz", "C4"])
    assert channels(("Ch 1", "Ch 2")) == ["F3", "F4"]
    assert channels(("1", "2", "3")) == ["F3", "F4", "3"]
    error = cybci("info", write_edf("b.edf", noise(1, 256), labels=("1",)), status=1).err
    assert "--montage comes from montage in cybci.toml." in error
    Path("cybci.toml").write_text('source = "gusbmap"')
    assert "--source comes from source in cybci.toml." in cybci("record", status=2).err


def test_another_folder_with_no_settings_gets_those_of_this_one():
    Path("cybci.toml").write_text('source = "sim"\nfast = true\nseconds = 1')
    assert cybci("record", "--dir", "screening").paths[0].parts[0] == "screening"
    Path("screening/cybci.toml").write_text("seconds = 1")
    assert "--source" in cybci("record", "--dir", "screening", status=2).err


def test_the_race_days_check_fails_on_a_simulator_left_in_the_settings(decoder):
    Path("cybci.toml").write_text('source = "sim"')
    assert "It comes from source in cybci.toml" in cybci("race", "--decoder", decoder, "--check", status=1).err
    assert "source    warning  sim is simulated" in cybci("race", *SIM, "--decoder", decoder, "--check").err


def test_it_fails_in_a_folder_that_cannot_be_written(decoder):
    Path("pilot").mkdir(mode=0o555)
    as_a_user = ("setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override") if os.geteuid() == 0 else ()
    words = (*as_a_user, *CYBCI, "race", *SIM, "--decoder", decoder, "--check", "--dir", "pilot")
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, check=False)
    assert (done.returncode, "Nothing can be written in pilot" in done.stderr) == (1, True)


def test_the_check_names_bridged_electrodes_and_no_others(person):
    def bridged(values):
        values[7] = values[6] + noise(1, values.shape[1])[0] / 50
        return values

    run = person("S001")[0]
    check = ("record", "--check", "--fast", "--format", "json", "--source")
    assert not any(row["bridged_to"] for row in cybci(*check, f"file:{run}", status=None).json)
    rows = cybci(*check, f"file:{altered(run, signals=bridged)}", "--display", "window", status=None).json
    one, other = load_run(run).header.channels[6:8]
    assert {row["channel"]: row["bridged_to"] for row in rows if row["bridged_to"]} == {one: other, other: one}


@pytest.mark.parametrize("seed", range(4))
def test_whatever_keys_are_pressed_every_trial_is_there_once_and_the_run_verifies(decoder, pressing, seed):
    random = np.random.default_rng(seed)
    times = np.sort(random.choice(np.arange(1, 16 * 30), 14, replace=False)) / 16
    keys = random.permutation(["pause"] * 8 + ["discard"] * 6)
    pressing(dict(zip(times.tolist(), keys.tolist(), strict=True)))
    (run,) = cybci("online", *SIM, "--decoder", decoder, "--trials", 3, "--seed", seed, *BRISK).paths
    assert sorted(period.task for period in periods_of(load_run(run))) == ["feet"] * 3 + ["hands"] * 3
    frames = labelled_for(load_decoder(run), load_run(run))
    assert (frames.ends / 128).tolist() == [frame["t"] for frame in records(run, "frame")]
    assert metrics(run)[0]["frames"] == frames.usable.sum()
    assert "verified" in cybci("replay", run, "--verify", "--block-size", 1 + 50 * seed).err
