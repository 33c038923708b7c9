"""A replay of a live run gives the same frames and metrics, and `--verify` finds any difference."""

import json
from pathlib import Path

import pytest
from shell import cybci, metrics


@pytest.mark.parametrize("kind", ["online", "race"])
@pytest.mark.parametrize("block_size", [3, 8, 77, 100_000])
def test_replay_verifies_at_any_block_size(closed_loop, kind, block_size):
    assert cybci("replay", closed_loop[kind], "--verify", "--block-size", block_size).out == ""


def test_a_replay_gives_the_runs_own_metrics(closed_loop):
    (piped,), (recorded,) = metrics(stdin=cybci("replay", closed_loop["race"]).out), metrics(closed_loop["race"])
    assert piped["race_time_s"] > 0
    assert {key: recorded[key] for key, value in piped.items() if value is not None} == {
        key: value for key, value in piped.items() if value is not None
    }


def test_other_settings_take_no_credit_for_the_recorded_result(closed_loop):
    race, online = (
        metrics(stdin=cybci("replay", closed_loop[kind], "--rejection", 1).out)[0] for kind in ("race", "online")
    )
    assert (race["race_time_s"], race["command_accuracy"], online["hit_rate"]) == (None, 0, 0)


def copied_without_its_journal(run):
    """Copies a run's samples to run.bdf, and returns the lines of its journal."""
    Path("run.bdf").write_bytes(run.read_bytes())
    return [json.loads(line) for line in run.with_suffix(".jsonl").read_text().splitlines()]


def write_journal(lines):
    Path("run.jsonl").write_text("".join(json.dumps(line) + "\n" for line in lines))


def test_a_journal_that_is_written_again_unchanged_verifies(closed_loop):
    write_journal(copied_without_its_journal(closed_loop["race"]))
    cybci("replay", "run.jsonl", "--verify", status=0)


def _nudge(lines):
    lines[500]["p"] = [lines[500]["p"][0] + 1e-8, lines[500]["p"][1]]


def _swap_a_command(lines):
    next(line for line in lines if line.get("command") == "hands")["command"] = "feet"


def _shorten_the_race(lines):
    next(line for line in lines if line.get("name") == "race_finish")["race_time_s"] = 150.0


def _change_the_decoder(lines):
    lines[0]["decoder"]["control"]["chi"] = 1.0


@pytest.mark.parametrize(
    "alter",
    [
        _nudge,
        lambda lines: lines[500].update(p=[1.5, 0]),
        _swap_a_command,
        _shorten_the_race,
        _change_the_decoder,
        lambda lines: lines.pop(-2),
        lambda lines: lines.pop(30),
    ],
)
def test_verify_exits_3_on_an_altered_journal(closed_loop, alter):
    lines = copied_without_its_journal(closed_loop["race"])
    alter(lines)
    write_journal(lines)
    assert "differs" in cybci("replay", "run.bdf", "--verify", status=3).err


def test_verify_takes_no_settings_from_the_environment(closed_loop, monkeypatch):
    monkeypatch.setenv("CYBCI_REJECTION", "0.9")
    cybci("replay", closed_loop["online"], "--verify")
    cybci("replay", closed_loop["online"], "--verify", "--rejection", 0.9, status=3)
