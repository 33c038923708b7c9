"""Commands agree with each other, and none of their figures flatters."""

import base64
import io
import json
import math
import re
import shutil
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from shell import SIM, cybci, events, metrics, records

import cybci as api

FEW = ("--channels", "C3,Cz,C4")


def on_day(day, *traits):
    return ("--source", f"sim:{','.join((f'start=2026-03-{day:02}T10:00', *traits))}", *SIM[2:], "--dir", "pilot")


@pytest.mark.usefixtures("blank_pictures")
@pytest.mark.evaluation
def test_times_of_two_games_are_never_pooled_unasked(decoder):
    for day, game in enumerate(["braindriver"] * 3 + ["brainrunners"] * 3, 1):
        cybci("race", *on_day(day), "--decoder", decoder, "--game", game, "--seed", day)
    table = cybci("metrics", "pilot").out
    trend = ("trend", "--column", "race_time_s", "--format", "json")
    rows = cybci(*trend, stdin=table).json
    assert [(row["game"], row["n"]) for row in rows] == [("braindriver", 3), ("brainrunners", 3)]
    times = [row["race_time_s"] for row in metrics("pilot")]
    assert [row["r"] for row in rows] == pytest.approx(
        [np.corrcoef(range(3), of_a_game)[0, 1] for of_a_game in (times[:3], times[3:])], abs=1e-3
    )
    (pooled,) = cybci(*trend, "--pool", stdin=table).json
    assert pooled["r"] == pytest.approx(np.corrcoef(range(6), times)[0, 1], abs=1e-3)
    page = cybci("report", "pilot").paths[0].read_text()
    assert re.findall(r"The latest race \((\w+)", page) == ["brainrunners", "braindriver"]
    assert "getting better" not in page


def test_times_of_two_paradigms_are_apart_too():
    paradigms = ["sequence"] * 3 + ["two"] * 3
    rows = (f"2026-03-0{day},braindriver,{name},{200 - day}" for day, name in enumerate(paradigms, 1))
    table = "\n".join(["date,game,paradigm,race_time_s", *rows])
    found = cybci("trend", "--format", "json", stdin=table).json
    assert [(row["paradigm"], row["n"]) for row in found] == [("sequence", 3), ("two", 3)]


@pytest.mark.usefixtures("report_without_maps")
def test_a_backup_inside_the_folder_counts_once(decoder):
    (run,) = cybci("online", *on_day(1), "--decoder", decoder, "--trials", 3).paths
    shutil.copytree(run.parent, "pilot/backup/copy")
    result = cybci("metrics", "pilot", "--format", "json")
    assert [row["run"] for row in result.json] == [run.stem]
    assert "same signal" in result.err
    assert cybci("report", "pilot").paths[0].read_text().count(f"<td>{run.stem}</td>") == 1


@pytest.mark.usefixtures("blank_pictures")
def test_a_decoder_at_chance_gets_one_verdict_from_train_recalib_check_and_the_report():
    cybci("calibrate", *on_day(1, "skill=0"), "--montage", "C3,Cz,C4", "--trials", 8, "--seed", 3)
    verdict = re.compile("no better than chance.* not .*feedback")
    assert verdict.search(cybci("train", "pilot", *FEW, "-o", "pilot/decoder.json").err)
    cybci("online", *on_day(2, "skill=0"), "--decoder", "pilot/decoder.json", "--trials", 3, "--seed", 1)
    advice = cybci("recalib-check", "pilot", "--quiet", status=3).out
    page = cybci("report", "pilot").paths[0].read_text()
    for text in (advice, page):
        assert verdict.search(text)
        assert "keep the decoder" not in text.lower()


def trial_scores(run):
    """Returns the share of each trial's unblocked frames that are right."""
    classes = records(run, "run")[0]["classes"]
    return [
        np.mean([classes[np.argmax(frame["p"])] == label for frame in frames if not frame["artifact"]])
        for label, frames in groupby(records(run, "frame"), lambda frame: frame["label"])
        if label in classes
    ]


@pytest.mark.usefixtures("blank_pictures")
@pytest.mark.evaluation
def test_the_report_weighs_runs_by_their_trials(decoder):
    cybci("online", *on_day(1), "--decoder", decoder, "--trials", 10, "--seed", 1)
    cybci("online", *on_day(1, "skill=0"), "--decoder", decoder, "--trials", 2, "--seed", 2)
    long_run, short_run = map(trial_scores, sorted(Path("pilot").glob("*/*.bdf")))
    weighed = np.mean([*long_run, *short_run])
    assert weighed > np.mean([np.mean(long_run), np.mean(short_run)]) + 0.05
    assert f"{weighed:.0%} of the time" in cybci("report", "pilot").paths[0].read_text()


@pytest.mark.usefixtures("blank_pictures")
def test_the_report_names_the_decoder_that_scored_runs_recorded_without_one(decoder):
    cybci("calibrate", *on_day(1), "--trials", 4, "--seed", 5)
    page = cybci("report", "pilot", "--decoder", decoder).paths[0].read_text()
    assert "no run has used a decoder" not in page.lower()
    assert api.load_decoder(decoder).id in page


@pytest.mark.evaluation
def test_no_title_in_the_report_is_clipped(calibration):
    page = cybci("report", calibration[0].parent, "-o", "report.html").paths[0].read_text()
    pictures = re.findall(r'alt="(.*?)" src="data:image/png;base64,(.*?)"', page)
    assert "Discriminancy by month" in dict(pictures)
    for title, data in pictures:
        pixels = imread(io.BytesIO(base64.b64decode(data)))
        assert all((edge == 1).all() for edge in (pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1])), title


def test_luck_stands_beside_hits(calibration):
    messages = cybci("train", *calibration, *FEW, "--max-false", 30).err
    control = api.load_decoder("decoder.json").training["control"]
    cues = [cue["t"] for run in calibration for cue in events(run, "cue")]
    results = [result["t"] for run in calibration for result in events(run, "result")]
    hits = [
        (1 - math.exp(-control["false_commands_per_min"] * (w + 0.25) / 60)) / 2 for w in np.subtract(results, cues)
    ]
    assert control["luck_hit_rate"] == pytest.approx(np.mean(hits), abs=1e-3)
    assert f"(by luck {control['luck_hit_rate']:.0%})" in messages
    assert cybci("info", "decoder.json", "--format", "json").json[0]["luck_hit_rate"] == control["luck_hit_rate"]

    online = cybci("online", *on_day(1, "skill=0"), "--decoder", "decoder.json", "--trials", 10, "--seed", 1)
    (row,) = metrics(online.paths[0])
    assert row["luck_hit_rate"] == pytest.approx((1 - row["timeout_rate"]) / 2)
    assert "luck" in online.err


@pytest.mark.parametrize(
    ("gates", "given", "kind", "level"),
    [("blink,ar", "80", "blink", 80), ("blink,ar", "ar=4", "ar", 4), ("emg,ar", "5", "ar", 5)],
)
def test_a_gate_threshold_picks_the_same_gate_in_training_and_in_a_run(
    calibration, trained_once, gates, given, kind, level
):
    plain = trained_once(f"few-channels-{gates}", calibration[0], *FEW, "--gate", gates)
    messages = cybci("train", calibration[0], *FEW, "--gate", gates, "--gate-threshold", given).err
    replay = cybci("replay", calibration[1], "--decoder", plain, "--gate-threshold", given)
    in_run = records(replay.out, "run")[0]["decoder"]["gates"]
    assert in_run == json.loads(Path("decoder.json").read_text())["gates"]
    assert {gate["kind"]: gate["threshold"] for gate in in_run}[kind] == level
    assert f"{kind} at {level} {'SD' if kind == 'ar' else 'µV'}" in messages


@pytest.mark.parametrize(
    "wrong", [{"max_false": 61}, {"max_false": math.nan}, {"carry_over": -1}, {"seed": -1}, {"gate_threshold": 0}]
)
def test_the_python_api_refuses_what_the_command_refuses(calibration, wrong):
    ((name, value),) = wrong.items()
    flag = f"--{name.replace('_', '-')}"
    assert flag in cybci("train", *calibration, flag, value, status=2).err
    with pytest.raises(api.CybciError, match=flag):
        api.train(calibration, **wrong)


def test_metrics_says_how_to_fill_a_blank_accuracy(person, real_decoder):
    run = person("S001")[2]
    blank = cybci("metrics", run, "--format", "json")
    assert blank.json[0]["accuracy"] is None
    assert "--decoder FILE" in blank.err
    filled = cybci("metrics", run, "--decoder", real_decoder(), "--format", "json")
    assert filled.json[0]["accuracy"] > 0.5
    assert "--decoder FILE" not in filled.err
