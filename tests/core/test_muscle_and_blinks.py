"""The gates of `riemann` block blinks and clenches, and a pilot who clenches gains nothing and is warned of."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from making import altered, noise, recording
from paths import shared_path
from scipy.signal import butter, find_peaks, sosfilt, sosfiltfilt
from shell import SIM, cybci, metrics, records, training_messages

from cybci import load_decoder, load_run
from cybci.core.labels import periods_of
from cybci.core.signal.frames import frame_ends
from cybci.core.signal.gates import GATES, blocked_frames
from cybci.core.signal.muscle_power import muscle_decibels

FOUR = ("C3", "C1", "C2", "C4")
CLENCHER = (*SIM, "--source", "sim:skill=0,clench=hands", "--seed", 1)


@pytest.fixture(scope="module")
def honest(calibration, trained_once):
    """Gives a `riemann` decoder of the simulated pilot, who does not clench."""
    return trained_once("honest", *calibration, "--preset", "riemann", "--channels", "FC3,C3,Cz,C4,FC4")


def gates_of(path):
    return {gate["kind"]: (gate["threshold"], gate["hold_s"]) for gate in json.loads(Path(path).read_text())["gates"]}


def muscle_blocks(run, channels):
    return frame_ends(run) / run.header.rate, blocked_frames(run, [GATES["muscle"].default((), channels)])


def test_riemanns_pattern_is_the_simulated_pilots_and_holds_no_muscle(honest):
    """Hands lower the rhythms at C3 and C4 and raise them at Cz, and feet do the reverse."""
    lines = training_messages(honest).splitlines()
    start = next(number for number, line in enumerate(lines) if "leans to hands" in line)
    names, mu, *_, muscle = (line.split()[1:] for line in lines[start + 1 : start + 7])
    change = dict(zip(names, mu, strict=True))
    assert float(change["C3"]) < 0 and float(change["C4"]) < 0 < float(change["Cz"])
    assert set(muscle) == {"·"}


def test_each_tasks_evidence_is_its_own_and_starts_from_zero(honest):
    smoothing = load_decoder(honest).race_controls["braindriver"].smoothing
    (race,) = cybci("race", *SIM, "--decoder", honest, "--seconds", 40, "--seed", 1).paths
    evidence = np.zeros(2)
    for frame in records(race, "frame"):
        if not frame["artifact"]:
            evidence = smoothing * evidence + (1 - smoothing) * (1 - frame["idle"]) * np.array(frame["p"])
        assert frame["evidence"] == pytest.approx(evidence)
        evidence *= frame["t"] != 3  # The race's start clears it.
        if frame["command"]:
            break
    assert frame["command"]


@pytest.mark.evaluation
def test_riemann_blocks_a_heavy_blinkers_blinks_briefly_and_the_papers_presets_keep_their_gate(person):
    run = person("S003")[0]
    cybci("train", run, "--channels", "C3,Cz,C4", "-o", "whi.json")
    cybci("train", run, "--channels", "C3,Cz,C4", "--preset", "riemann")
    ((threshold, hold_s),) = gates_of("whi.json").values()
    assert (threshold > 200, hold_s) == (True, 2)
    assert gates_of("decoder.json") == {"eog": (100, 0.5), "muscle": (6, 0.5)}
    test = person("S003")[1]
    eyes = sosfiltfilt(butter(2, (1, 10), "bandpass", fs=160, output="sos"), load_run(test).signals(["Fp1", "Fp2"]))
    blinks = find_peaks(abs(eyes.mean(axis=0)), height=100, distance=80)[0] / 160
    blocked = np.array(
        [frame["t"] for frame in cybci("replay", test, "--decoder", "decoder.json").frames if frame["artifact"]]
    )
    assert np.mean([((blocked >= t) & (blocked <= t + 0.3)).any() for t in blinks[blinks > 1]]) >= 0.95


def test_gate_hold_sets_all_gates_or_those_named(calibration, honest):
    def holds(given):
        replay = cybci("replay", calibration[0], "--decoder", honest, "--gate-hold", given)
        gates = records(replay.out, "run")[0]["decoder"]["gates"]
        return [gate["hold_s"] for gate in gates], np.mean([frame["artifact"] for frame in replay.frames])

    (short, little), (long, much) = holds("eog=0.25"), holds(2)
    assert (short, long) == ([0.25, 0.5], [2, 2])
    assert much > 2 * little > 0
    cybci("train", calibration[0], "--channels", "C3,C4", "--gate-hold", 1)
    assert gates_of("decoder.json")["eog"][1] == 1
    assert "--gate-hold" in cybci("train", calibration[0], "--gate-hold", 0, "--force", status=2).err


def test_a_clencher_gets_no_more_hits_than_chance_from_an_honest_decoder(honest):
    (run,) = cybci("online", *CLENCHER, "--decoder", honest, "--trials", 8).paths
    assert not any(frame["command"] for frame in records(run, "frame") if frame["label"] == "hands")
    (row,) = metrics(run)
    assert row["hit_rate"] <= 0.25
    assert "verified" in cybci("replay", run, "--verify", "--block-size", 77).err


def test_a_decoder_trained_on_a_clench_is_warned_of_and_its_task_gets_no_command():
    cybci("calibrate", *CLENCHER, "--montage", ",".join(FOUR), "--trials", 8)
    messages = cybci("train", ".", "--preset", "riemann").err
    assert "hands trials, muscle" in messages
    assert "blocks a whole task" in messages
    assert load_decoder("decoder.json").training["control"]["hit_rate"] <= 0.5


@pytest.mark.filterwarnings("ignore::cybci.Notice")
def test_the_real_clench_is_blocked_and_the_calm_after_it_is_not():
    run = load_run(shared_path("data/formats/openbci/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt"))
    for channels in (run.header.channels, run.header.channels[2:6]):
        t, blocked = muscle_blocks(run, channels)
        assert blocked[(t > 8.5) & (t < 14.5)].mean() > 0.95
        assert blocked[(t > 17) & (t < 80)].mean() < 0.02


@pytest.mark.evaluation
@pytest.mark.parametrize("preset", ["whi", "riemann"])
def test_a_weak_clench_on_one_side_is_warned_of_with_four_channels_and_no_gate(person, preset):
    """Noise is added to real EEG, and raises the muscle band by 8 dB at C3 and 5 dB at C1."""
    path = person("S005")[0]
    run = load_run(path)
    calm = 10 ** (np.median(muscle_decibels(run, FOUR[:2]), axis=0) / 10)
    muscle = sosfilt(butter(2, (20, 75), "bandpass", fs=160, output="sos"), noise(2, len(run.samples)))
    noise_power = 10 ** (np.median(muscle_decibels(recording(muscle, 160), ("ch0", "ch1")), axis=0) / 10)
    muscle *= np.sqrt(calm * (10 ** np.array([0.8, 0.5]) - 1) / noise_power)[:, None]

    def clenching(values):
        for period in (period for period in periods_of(run) if period.task == "feet"):
            values[run.header.rows(FOUR[:2]), period.start : period.stop] += muscle[:, period.start : period.stop]
        return values

    options = ("--preset", preset, "--channels", ",".join(FOUR), "--gate", "none", "--force")
    messages = cybci("train", altered(path, signals=clenching), *options).err
    assert re.search(r"feet trials, muscle power .*32 Hz.* 8 dB .*hands.* C3", messages)
    assert "muscle power" not in cybci("train", path, *options).err


@pytest.mark.parametrize(("rate", "mains_hz"), [(125, 50.1), (160, 60), (512, 49.9), (512, 60.1)])
def test_muscle_power_is_the_bands_and_a_loud_hum_does_not_hide_a_clench(rate, mains_hz):
    t = np.arange(40 * rate) / rate
    calm = noise(4, len(t))
    band = sosfilt(butter(4, (32, min(100, 0.45 * rate)), "bandpass", fs=rate, output="sos"), calm)
    measured = np.mean(10 ** (muscle_decibels(recording(calm, rate, FOUR), FOUR) / 10))
    assert 0.7 * band.var() < measured < band.var()
    clenched = calm * np.where((t > 20) & (t < 25), 3.5, 1) + 300 * np.sin(2 * np.pi * mains_hz * t) + 2e4
    times, blocked = muscle_blocks(recording(clenched, rate, FOUR), FOUR)
    assert blocked[(times > 20.5) & (times < 25.5)].all()
    assert blocked[(times > 2) & (times < 20)].mean() < 0.05


def test_one_bad_electrode_or_a_flat_start_is_no_clench():
    signals = noise(4, 40 * 128)
    signals[0, 20 * 128 :] *= 30
    signals[1:3, : 15 * 128] = 0
    assert muscle_blocks(recording(signals, 128, FOUR), FOUR)[1].mean() < 0.1
