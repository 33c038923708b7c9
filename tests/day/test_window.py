"""These tests meet a day as the pilot and the carer do: one window, breaks, keys, lessons and a team's texts."""

import re
from pathlib import Path

import numpy as np
import pygame
import pytest
from making import noise
from shell import SIM, cybci, records
from streaming import stream
from watching import watching

from cybci import load_run
from cybci.core.texts import RETIRED, TEXTS
from cybci.files.texts import words_for
from cybci.live.sources import lsl
from cybci.views.window import canvas
from cybci.views.window.check import CheckView
from cybci.views.window.messages import CheckSamples
from cybci.views.window.painter import paint

PACED = ("--source", "sim", "--rate", 128)


@pytest.fixture
def window(monkeypatch):
    return watching(monkeypatch)


def session(*steps, words=PACED):
    Path("plan.toml").write_text("".join(f"[[step]]\ncommand = '{step}'\n" for step in steps))
    brief = ("--instructions", 0.1, "--seconds", 1, "--no-report")
    return cybci("session", *words, "--plan", "plan.toml", "--display", "window", *brief)


def once_each(*pairs):
    """Returns a `Watcher.keys` that takes (condition, keys) pairs in turn, and presses the keys once it holds."""
    waiting = list(pairs)
    return lambda scene: waiting.pop(0)[1] if waiting and waiting[0][0](scene) else []


def is_break(scene):
    return getattr(scene, "caption", "") == "Break" and scene.notice and scene.seconds_left


def test_a_day_has_one_window_and_one_connection_and_waits_for_the_cap(window, monkeypatch):
    opened = []
    monkeypatch.setattr(lsl, "open_source", lambda request: opened.append(request) or lsl.LslSource(request))
    signals = noise(3, 128 * 60)
    signals[0, : 128 * 3] = 0
    with stream(signals, labels=["C3", "Cz", "C4"]) as (source, _):
        result = session("record", "record", words=("--source", source, "--break", 0.1))
    assert len(result.paths) == 2 and len(opened) == len(window.opened) == 1
    assert re.search("Waiting.*C3: no signal", result.err)
    assert all(np.ptp(run.signals(["C3"])) > 1 for run in map(load_run, result.paths))


@pytest.mark.usefixtures("short_sleeps")
def test_a_break_counts_down_by_itself_after_lessons_that_come_only_once(window):
    assert len(session("calibrate", "calibrate", words=(*PACED, "--break", 1.2)).paths) == 2
    assert window.captions[0] == "Today"
    taught = [caption for caption in window.captions if caption in ("How to do a task", "HANDS", "FEET", "REST")]
    assert taught == ["How to do a task", "HANDS", "FEET", "REST"] and window.captions[-1] == "That is all for today"
    first_run = next(index for index, scene in enumerate(window.scenes) if scene.phase == "blank")
    later = window.scenes[first_run:]
    assert "HANDS" not in [scene.caption for scene in later]
    assert {2, 1} <= {scene.seconds_left for scene in later if scene.caption == "Break"}


@pytest.mark.usefixtures("short_sleeps")
def test_keys_rate_lengthen_skip_and_end_and_the_same_command_carries_on(window):
    window.keys = once_each(
        (is_break, ["4", "2", "pause"]),
        (lambda scene: is_break(scene) and scene.seconds_left > 100, ["skip"]),
        (lambda scene: getattr(scene, "phase", "") == "rest", ["end"]),
    )
    steps = ("calibrate", "calibrate", "record", "record")
    paths = session(*steps, words=(*PACED, "--break", 50)).paths
    assert [(path.stem[7:], records(path, "end")[0]["reason"]) for path in paths] == [
        ("calibration", "finished"),
        ("rest", "stopped"),
    ]
    notes = cybci("note", "--format", "json").json
    assert [(note["effort"], note["tiredness"]) for note in notes] == [(4, None), (None, 2)]
    assert [path.stem[7:] for path in session(*steps, words=SIM).paths] == ["calibration", "rest", "rest"]


@pytest.mark.usefixtures("short_sleeps")
def test_a_team_can_replace_every_word_in_the_window(window, decoder, monkeypatch):
    (path,) = cybci("init", "--only-texts").paths
    keys = re.findall(r"(?m)^# ([\w.-]+) = ", path.read_text())
    assert set(TEXTS) <= set(keys)
    names = ("hands", "feet", "rest", "left", "right", "headlight", "idle", "start", "end")
    path.write_text("".join(f'{key} = "ж"\n' for key in (*TEXTS, *(f"name.{name}" for name in names))))
    cybci("use", decoder)
    session("calibrate", "online")
    for words in (
        ("online",),
        ("race", "--evidence", "--bots", 1),
        ("race", "--game", "cursor"),
        ("calibrate", "--feedback"),
    ):
        cybci(*words, *SIM, "--display", "window", "--seconds", 25)
    written = set()
    monkeypatch.setattr(canvas.Canvas, "_write", lambda _, texts, *others, **options: written.update(texts))
    surface = pygame.Surface((8, 6))
    team_words = window.opened[-1].words
    sorts = {
        (
            scene.phase,
            scene.caption,
            scene.lines,
            scene.footer,
            scene.menu,
            scene.notice,
            scene.cue,
            scene.result,
            scene.gated,
            getattr(scene.game, "section", None),
        ): scene
        for scene in window.scenes
    }
    for scene in sorts.values():
        paint(surface, scene, simulated=True, words=team_words)
    signals = [message for _, message in window.shown if isinstance(message, CheckSamples)]
    view = CheckView(signals[0].header, team_words)
    for message in signals:
        view.add(message)
    view.paint(surface)
    assert {"ж", "Ж"} <= written
    assert [text for text in written - set(signals[0].header.channels) if re.search("[A-Za-z]", text)] == []


@pytest.mark.parametrize(
    "line", ['brake.title = "x"', 'done.time = "{__class__}"', "break.title = 3", 'font = "none.ttf"']
)
def test_wrong_texts_are_named_before_the_run(line):
    Path("texts.toml").write_text(line)
    assert "texts.toml" in cybci("record", *SIM, status=2).err


def test_a_teams_texts_may_name_a_key_that_is_gone():
    Path("texts.toml").write_text("".join(f'{key} = "{{anything}}"\n' for key in RETIRED) + 'break.title = "Pause"')
    assert words_for(Path()).texts == {"break.title": "Pause"}
    assert not RETIRED & set(TEXTS)
