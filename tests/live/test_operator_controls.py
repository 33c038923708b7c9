"""An operator can pause a run and discard trials, and a lost amplifier or window pauses it too."""

import os
import signal
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from shell import SIM, cybci, events, free_port, metrics, recording_in, records, replayed, wait_until
from side_by_side import side_by_side, started_in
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


def pause_discard_and_reconnect(folder, eeg, decoder):
    """Discards a trial, pauses, resumes, and then restarts the amplifier's app. Returns the run."""
    online = ("online", "--decoder", decoder, "--trials", 1, "--trial-timeout", 1, *BRISK, "--dir", folder)
    with outlet(eeg) as (source, app), in_terminal(*online, "--source", source) as terminal:
        run = recording_in(folder)
        wait_for(run, "result")
        terminal.type("d\x1b[D ")
        wait_until(lambda: "PAUSED" in terminal.text)
        terminal.type(" ")
        wait_for(run, "resume")
        app.kill()
        wait_until(lambda: "reconnecting" in terminal.text)
        with outlet(eeg):
            assert terminal.process.wait(60) == 0
    return run


def press_enter_early(folder):
    """Presses Enter in the first of two runs. Returns the numbers of runs in the break and at the end."""
    with in_terminal("calibrate", "--source", "sim", "--runs", 2, "--seconds", 1.5, "--dir", folder) as terminal:
        recording_in(folder, frames=0)
        terminal.type("\n\n")
        wait_until(lambda: "Enter starts run 2" in terminal.text)
        time.sleep(1)  # A second run that did not wait for Enter would have begun by then.
        in_the_break = len(list(folder.glob("*/*.jsonl")))
        terminal.type("\n")
        assert terminal.process.wait(30) == 0
    return in_the_break, len(list(folder.glob("*/*.jsonl")))


def kill_the_window(folder):
    """Kills the pilot's window in the first trial. Returns the run, the exit status and the messages."""
    calibrate = ("calibrate", "--source", "sim", "--rate", 128, "--trials", 1, "--feedback", 1.5, *BRISK)
    with started_in(folder, *calibrate, "--display", "window", "--instructions", 0) as process:
        run = recording_in(folder, frames=0)
        wait_for(run, "cue")
        (window,) = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
        os.kill(int(window), signal.SIGKILL)
        _, err = process.communicate(timeout=60)
    return run, process.returncode, err


def pause_and_go_on(folder, *options, pause, hint, go_on):
    """Types `pause` in a rest run, waits for the terminal to show `hint`, and types `go_on`. Returns the run."""
    with in_terminal("record", "--source", "sim", "--rate", 128, *options, "--dir", folder) as terminal:
        run = recording_in(folder, frames=0)
        wait_until(lambda: "Space pauses" in terminal.text)
        terminal.type(pause)
        wait_until(lambda: hint in terminal.text)
        terminal.type(go_on)
        wait_for(run, "resume")
    return run


def pause_and_press_enter(folder):
    """Pauses a rest run, and goes on with the key that the terminal names. Returns the run."""
    return pause_and_go_on(folder, pause=" ", hint="Enter: go on", go_on="\n")


def pause_with_a_switch_that_sends_enter(folder):
    """Pauses with a switch whose Enter repeats, and goes on with the key that the terminal names. Returns the run."""
    window = ("--display", "window", "--instructions", 0, "--switch-key", "enter")
    return pause_and_go_on(folder, *window, pause="\n\n\n", hint="G: go on", go_on="g")


def rate_in_the_terminal(folder):
    """Types both ratings in a break of a day that has no window. Returns what the terminal said after each."""
    folder.mkdir(exist_ok=True)
    (folder / "plan.toml").write_text("[[step]]\ncommand = 'calibrate'\nruns = 2")
    day = ("session", folder, "--plan", folder / "plan.toml", "--seconds", 1, "--instructions", 0, "--break", 600)
    answers = []
    with in_terminal(*day, "--source", "sim", "--rate", 128, "--no-report") as terminal:
        wait_until(lambda: "1 to 5: effort" in terminal.text)
        for digit in "23":
            start = len(terminal.text)
            terminal.type(digit)
            wait_until(lambda start=start: "1 to 5" in terminal.text[start:])
            answers.append(terminal.text[start:])
    return answers


@pytest.fixture(scope="module")
def played(calibration, decoder, tmp_path_factory):
    scenarios = {
        "reconnection": partial(pause_discard_and_reconnect, eeg=calibration[0], decoder=decoder),
        "early enter": press_enter_early,
        "enter in a pause": pause_and_press_enter,
        "switch in the terminal": pause_with_a_switch_that_sends_enter,
        "ratings in the terminal": rate_in_the_terminal,
        "killed window": kill_the_window,
    }
    return side_by_side(tmp_path_factory, scenarios)


def test_a_run_with_a_pause_a_discarded_trial_and_a_reconnection_verifies(played):
    run = played["reconnection"].result()
    assert names_of(run, "discard", "pause", "resume")[:3] == [
        (name, "operator") for name in ("discard", "pause", "resume")
    ]
    assert names_of(run, "pause", "resume")[2:] == [("pause", "signal"), ("resume", "signal")]
    assert ("gap", "reconnected") in names_of(run, "gap")
    assert sorted(period.task for period in periods_of(load_run(run))) == ["feet", "hands"]
    assert "verified" in cybci("replay", run, "--verify", "--block-size", 7).err


def test_enter_in_a_run_does_not_cancel_the_next_rest(played):
    runs_in_the_break, runs_at_the_end = played["early enter"].result()
    assert runs_in_the_break == 1
    assert runs_at_the_end == 2


def test_when_the_window_dies_the_trial_is_discarded_and_comes_again_in_a_new_window(played):
    run, status, err = played["killed window"].result()
    assert (status, "window closed" in err) == (0, True)
    assert names_of(run, "window", "discard", "pause", "resume") == [
        ("window", "lost"),
        ("discard", "window"),
        ("pause", "window"),
        ("window", "back"),
        ("resume", "window"),
    ]
    assert sorted(period.task for period in periods_of(load_run(run))) == ["feet", "hands"]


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


def test_a_race_that_is_over_cannot_be_paused_and_so_ends_as_finished(decoder, pressing):
    race = ("race", *SIM, "--decoder", decoder, "--limit", 10)
    (finish,) = events(cybci(*race).paths[0], "race_finish")
    pressing({finish["t"] + 0.5: "pause"})
    (run,) = cybci(*race, "--seconds", 20, "--dir", "second").paths
    assert not events(run, "pause") and records(run, "end")[0]["reason"] == "time-limit"


def test_a_pause_does_not_shorten_a_rest_run(pressing):
    pressing({2: "pause", 12: "pause"})
    assert load_run(cybci("record", *SIM, "--seconds", 5).paths[0]).duration_s == 15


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


def test_enter_ends_a_pause_as_the_terminal_says(played):
    run = played["enter in a pause"].result()
    assert names_of(run, "pause", "resume") == [("pause", "operator"), ("resume", "operator")]


def test_a_switch_that_sends_enter_works_in_the_terminal_too(played):
    run = played["switch in the terminal"].result()
    assert names_of(run, "pause", "resume") == [("pause", "pilot"), ("resume", "pilot")]


def test_the_terminal_says_what_the_next_digit_rates(played):
    after_effort, after_tiredness = played["ratings in the terminal"].result()
    assert "1 to 5: tiredness" in after_effort and "effort 2, tiredness 3" in after_tiredness
