"""The `riemann` decoder follows changes in real EEG, withstands artifacts, and is scored as it will run."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from making import altered
from paths import shared_day_runs, shared_path
from shell import THREE_CHANNELS, cybci, held_out, replayed

from cybci import decode, load_decoder, load_run
from cybci.core.labels import periods_of
from cybci.core.signal.montage import GRID

QUICK = ("--preset", "riemann", "--gate", "none", *THREE_CHANNELS)
PEOPLE = ("S001", "S002", "S003", "S004", "S005", "S007")


@pytest.fixture(scope="module")
def run(person):
    return person("S001")[2]


@pytest.fixture(scope="module")
def model(real_decoder):
    return real_decoder("S001", "riemann")


@pytest.fixture(scope="module")
def plain_accuracy(run, model):
    return replayed(run, model)["accuracy"]


def with_gains(run, seed):
    return altered(
        run, f"gains-{seed}", signals=lambda values: np.random.default_rng(seed).uniform(0.5, 2, (64, 1)) * values
    )


def preceded_by(run, before):
    return altered(
        run,
        f"after-{before.std():.6f}",
        signals=lambda values: np.hstack((before, values)),
        events=lambda events: [replace(event, t=event.t + before.shape[1] / 160) for event in events],
    )


@pytest.mark.evaluation
def test_random_gains_cost_it_less_than_half_of_what_they_cost_whi(person, real_decoder):
    losses = {"riemann": [], "whi": []}
    for seed, name in enumerate(PEOPLE):
        plain, scaled = person(name)[2], with_gains(person(name)[2], seed)
        for preset, preset_losses in losses.items():
            preset_losses.append(
                np.subtract(*(replayed(test, real_decoder(name, preset))["accuracy"] for test in (plain, scaled)))
            )
    assert np.mean(losses["whi"]) > 0.1
    assert np.mean(losses["riemann"]) < np.mean(losses["whi"]) / 2


@pytest.mark.parametrize("stretch", ["hands", "feet", "rest", "artifacts"])
def test_a_long_stretch_before_the_run_costs_it_little(run, model, plain_accuracy, stretch):
    recording = load_run(run)
    values = recording.signals(recording.header.channels)
    if stretch in ("hands", "feet"):
        before = np.hstack(
            [values[:, period.start + 80 : period.stop] for period in periods_of(recording) if period.task == stretch]
            * 2
        )[:, :4800]
    else:
        rest = load_run(shared_path("data/eegmmidb/S001R01.edf")).signals(recording.header.channels)[:, :9600]
        before = rest if stretch == "rest" else rest[:, :1600] + np.random.default_rng(0).normal(0, 200, (64, 1600))
    after = replayed(preceded_by(run, before), model)
    assert after["accuracy"] > plain_accuracy - 0.03
    assert after["bias"] < 0.2


@pytest.mark.evaluation
def test_it_holds_on_real_later_days_where_whi_does_not():
    training = shared_day_runs("*04-07-run[345].bdf")
    tests = [shared_path(f"data/days/2022-{name}.bdf") for name in ("04-17-run1", "04-17-run5", "08-16-run1")]
    accuracies = {}
    for preset in ("riemann", "whi"):
        cybci("train", *training, "--preset", preset, "-o", f"{preset}.json")
        accuracies[preset] = np.mean([replayed(test, f"{preset}.json")["accuracy"] for test in tests])
    assert accuracies["riemann"] > 0.7 > accuracies["whi"]


def test_it_follows_a_shifted_cap_and_a_noisy_lead(run, model):
    rows = np.array(load_run(run).header.rows(GRID))

    def shifted(values):
        values[rows] = 0.75 * values[rows] + 0.25 * values[rows + 1]
        return values

    def noisy(values):
        values[rows[4]] += np.random.default_rng(0).normal(0, 150, values.shape[1])
        return values

    assert (
        min(replayed(altered(run, change.__name__, signals=change), model)["accuracy"] for change in (shifted, noisy))
        > 0.75
    )


def test_a_burst_gets_no_answer(run, model):
    def burst(values):
        values[:, 3200:3360] += np.random.default_rng(0).normal(0, 300, (64, 160))
        return values

    frames = decode(load_run(altered(run, signals=burst)), load_decoder(model))
    assert (frames.p[(frames.t > 20.3) & (frames.t <= 21.5)] == 0.5).all()
    assert (frames.idle[(frames.t > 20.3) & (frames.t <= 21.5)] == 1).all()


def test_frozen_it_adapts_to_nothing_unless_a_baseline_comes_first(run, model):
    def weaker_c3(values):
        values[8] *= 0.5
        return values

    scaled, rest = (altered(path, signals=weaker_c3) for path in (run, shared_path("data/eegmmidb/S001R01.edf")))
    frozen = replayed(scaled, model, "--freeze")["accuracy"]
    assert replayed(scaled, model)["accuracy"] > frozen + 0.05
    assert replayed(scaled, model, "--freeze", "--baseline", rest)["accuracy"] > frozen + 0.05
    assert replayed(run, model, "--freeze")["accuracy"] > 0.8


def test_it_reads_nothing_near_the_eyes_and_nothing_slow(person, run, model):
    assert (
        "near the eyes: Fp1, AF7"
        in cybci("train", person("S001")[0], "--preset", "riemann", "--channels", "Fp1,AF7,C3,Cz,C4").err
    )
    assert load_decoder("decoder.json").model.inputs == ("C3", "Cz", "C4")

    def with_slow_waves(values):
        t = np.arange(values.shape[1]) / 160
        return values + 40 * np.linspace(1, 0.3, 64)[:, None] * (
            np.sin(2 * np.pi * 0.7 * t) + np.sin(2 * np.pi * 3 * t)
        )

    before, after = (
        decode(load_run(test), load_decoder(model)) for test in (run, altered(run, signals=with_slow_waves))
    )
    assert np.abs(before.p - after.p).mean() < 0.02


@pytest.mark.evaluation
def test_its_probabilities_are_calibrated(person, real_decoder):
    sure, right = [], []
    for name in PEOPLE:
        frames = decode(load_run(person(name)[2]), load_decoder(real_decoder(name, "riemann")))
        labelled = np.isin(frames.label, frames.classes)
        sure.append(frames.p.max(axis=1)[labelled].mean())
        right.append(np.mean(np.array(frames.classes)[frames.p.argmax(axis=1)][labelled] == frames.label[labelled]))
    assert np.mean(sure) == pytest.approx(np.mean(right), abs=0.05)
    assert max(sure[2], sure[4]) < 0.65, "a person at chance gets no confident answers"


@pytest.mark.parametrize(("days_apart", "tolerance"), [(1, 1e-6), (0, 0.003)])
def test_trains_score_is_what_replay_gives_on_each_held_out_run_frozen_or_not(
    person, trained_once, days_apart, tolerance
):
    """The folds of one day share the reference of their tangent space, which may move the score by 0.3 points."""
    first, second = person("S001")[:2]
    runs = [first, altered(second, start=load_run(second).header.start + timedelta(days=days_apart))]
    # A decoder of one run is the same whatever that run's date.
    decoders = [trained_once(f"riemann-{run.stem}", run, *QUICK) for run in (first, second)]
    for flag in ("--adapt", "--freeze"):
        cybci("train", *runs, *QUICK, flag, "--force")
        rows = [replayed(run, decoders[1 - number], flag) for number, run in enumerate(runs)]
        assert held_out("decoder.json")["accuracy"] == pytest.approx(
            np.average([row["accuracy"] for row in rows], weights=[row["frames"] for row in rows]), abs=tolerance
        )
