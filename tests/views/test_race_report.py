"""`report RUN` explains a race, and gives each cause of delay its seconds."""

import json
import re
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from making import noise, recording
from paths import shared_path
from reports import in_browser
from shell import SIM, cybci, metrics, on_day, records

from cybci.core.games import TRACK_GAMES
from cybci.core.games.track.builtin import BuiltInGame
from cybci.core.games.track.rules import Section
from cybci.core.recording import Event, Frame
from cybci.files.run_writer import save_run

CAUSES = ("late", "wrong", "false", "blocked")
PERFECT_S = {"brainrunners": 54, "braindriver": 500 / 3.7}
KINDS = (0, 1, None, 2) * 4
"""These are the sections' actions, each by its place among the game's actions."""


def scripted(game, faults, *, blocked=(), pause=None, control=None, name="race"):
    """Saves a race in the built-in game, and returns its path.

    Each section gets its command at once, unless `faults` has a list of (seconds, slot) for it. Each item of `blocked`
    is (section, from, to). A `pause` of 10 s, in which a command comes, begins at that time.
    """
    rules = TRACK_GAMES[game]
    kinds = ["start", *("idle" if slot is None else rules.actions[slot] for slot in KINDS), "end"]
    link = BuiltInGame(rules, [Section(kind, rules.lengths_m[kind]) for kind in kinds])
    events, frames, plan, entered, number, shift = [], [], {}, 0, -1, 0
    for t in np.arange(1, 250, 1 / 16).tolist():
        for event in link.poll(t):
            events.append(replace(event, t=t + shift))
            if event.name == "section":
                entered, number = t, number + 1
                plan = dict(faults.get(number, [] if KINDS[number] is None else [(0, KINDS[number])]))
        action = rules.actions[plan[t - entered]] if t - entered in plan else None
        gated = any(number == section and start < t - entered <= stop for section, start, stop in blocked)
        frames.append(Frame(t + shift, None, [0.5, 0.5], False, gated, [0.5, 0.5], None, action))
        link.send(frames[-1])
        if t == pause:
            events += [Event(t, "pause", "operator"), Event(t + 10, "resume", "operator")]
            frames.append(frames[-1]._replace(t=t + 5, artifact=False, action=rules.actions[1]))
            shift = 10
        if link.view.state == "over":
            break
    made = recording(np.empty((0, round((t + shift) * 16))), 16, (), events, kind="race", game=game, name=name)
    header = replace(made.header, classes=("hands", "feet"), decoder=control)
    return save_run(Path(game), replace(made, header=header), frames=frames)


def lost(run):
    (row,) = metrics(stdin=run.read_bytes()) if run.suffix == ".jsonl" else metrics(run)
    return row, [row[f"lost_{cause}_s"] for cause in CAUSES]


def text_of(*arguments):
    page = cybci("report", *arguments).paths[0].read_text()
    assert not re.search(r'(src|href)="(?!data:)', page)
    return " ".join(re.sub("<[^>]*>", " ", page.partition("<body>")[2]).split())


FAULTS = {0: [(6, 0)], 1: [(0, 0), (3, 1)], 2: [(1, 1)], 4: [(2, 0)]}
GATED = [(4, 0, 2), (6, 1, 3)]
"""The second is in an idle section, where it costs nothing."""


def test_each_known_fault_gets_the_seconds_of_the_published_pad_times():
    run = scripted("brainrunners", FAULTS, blocked=GATED, pause=10)
    row, seconds = lost(run)
    frames_late = 10 * (1 - 2 / 11) / 16  # "At once" is at the next frame.
    assert 0 <= seconds[0] - 6 * (1 - 2 / 11) <= frames_late
    assert seconds[1:] == pytest.approx([3 * (1 - 2 / 19), 4 * (1 - 5.5 / 19), 2 * (1 - 2 / 11)], abs=1e-3)
    assert sum(seconds) == pytest.approx(row["race_time_s"] - 54, abs=1e-3)
    text = text_of(run)
    assert f"sooner, to save up to {seconds[0]:.1f} s" in text
    assert re.search("perfect[^.]* 54.0 s", text)
    assert "Wrong commands 2.7 s" in text


def test_in_braindriver_each_fault_gets_what_it_costs_in_a_race_of_its_own():
    def time_with(name, section):
        return lost(scripted("braindriver", {section: FAULTS[section]}, name=name))[0]["race_time_s"]

    alone = [time_with(name, section) - PERFECT_S["braindriver"] for name, section in zip(CAUSES, FAULTS, strict=True)]
    row, seconds = lost(scripted("braindriver", FAULTS, blocked=GATED, pause=10))
    assert seconds == pytest.approx(alone, abs=0.25)  # Blocked time does not pay for speeding up again.
    assert sum(seconds) == pytest.approx(row["race_time_s"] - PERFECT_S["braindriver"], abs=1e-3)


@pytest.mark.parametrize("game", PERFECT_S)
def test_the_first_of_a_pair_is_late_and_not_wrong(game):
    pairs = {section: [(1, 0), (2, 2)] for section in (3, 7, 11)} | {14: [(5, 0)], 15: [(0.5, 2)]}
    for paradigm in ("sequence", None):  # A log names none, but its commands show it.
        control = paradigm and {"control": {"paradigm": paradigm}}
        row, seconds = lost(scripted(game, pairs, control=control, name=str(paradigm)))
        assert seconds == pytest.approx([row["race_time_s"] - PERFECT_S[game], 0, 0, 0], abs=1e-3)
    _, (_, wrong, false, _) = lost(scripted(game, pairs, control={"control": {"paradigm": "direct"}}))
    assert wrong > 1.5
    assert false > 0.2


def test_an_unfinished_race_is_set_against_a_perfect_one_to_the_same_place():
    run = scripted("braindriver", {section: [(1, 1)] for section in range(16) if KINDS[section] != 1})
    row, seconds = lost(run)
    assert row["perfect_time_s"] == pytest.approx(row["distance_m"] / 3.7, abs=0.01)
    assert sum(seconds) == pytest.approx(240 - row["distance_m"] / 3.7, abs=0.01)
    text = text_of(run, "-o", "race.html")
    assert re.search("not finished[^.]* 240 s", text)
    assert f"covered {int(row['distance_m'] / 5)}% of the track" in text
    assert "fewer wrong commands" in text


@pytest.mark.parametrize("slow", [0.7, 2.0])
def test_a_paused_log_of_a_game_with_other_speeds_and_lengths_is_estimated_from_its_own_times(slow):
    lines, t, truth = [(0, "start race")], 2.0, 0
    for number, (wait, length) in enumerate(zip([1, 9, 4, 11, 2, 6] * 2, [24, 25, 26, 25] * 3, strict=True)):
        lines.append((t, "p1_expectedInput leftWinker"))
        if number == 3:
            lines += [(t + 1, "pause race"), (t + 9, "p1_input rightWinker"), (t + 31, "resume paused race")]
            t += 30
        lines.append((t + wait, "p1_input leftWinker"))
        t += wait + (length - slow * wait) / 4
        lines.append((t, "p1_expectedInput none"))
        t, truth = t + 0.25, truth + wait * (1 - slow / 4)
    lines.append((t, f"p1_finish {t - 30:.4f}"))
    Path("log.txt").write_text("".join(f"{t + 5:12.6f}:{text}\n" for t, text in lines))
    row, seconds = lost(Path("log.txt"))
    # This game changes speed at once. That shifts all sections alike, so no log can show it.
    assert seconds == [pytest.approx(truth, abs=12 * 0.45), 0, 0, None]
    assert row["perfect_time_s"] + seconds[0] == pytest.approx(t - 30, abs=1e-3)


def test_the_real_log_is_explained_with_no_eeg():
    log = shared_path("data/races/braindriver-1.6-raceLog.txt")
    row, seconds = lost(log)
    # Its three clean curves of twelve took 8.26 s at best, its lead-in 2.7 s, and its links 4.1 s.
    assert row["perfect_time_s"] == pytest.approx(12 * 8.26 + 2.7 + 4.1, abs=3)
    text = text_of(log)
    assert Path("braindriver-1.6-raceLog-report.html").is_file()
    assert f"fewer wrong commands, to save up to {seconds[1]:.1f} s" in text
    assert re.search("right[^.]* 27 times[^.]* “left”", text)
    assert "Blocked commands not known" in text
    shown = [float(figure) for figure in re.findall(r"(?:takes about|commands) ([\d.]+) s", text)]
    assert sum(shown) == pytest.approx(224.1)


def test_a_drill_is_explained_and_never_counts_as_a_race_time(decoder):
    options = ("race", *SIM, "--decoder", decoder, "--seed", 1, "--game", "brainrunners", "--dir", "pilot")
    (drill,) = cybci(*options, "--sections", "spin").paths
    assert "The drill took" in (text := text_of(drill))
    assert re.search("perfect[^.]* 24.0 s", text)
    assert "has these artifact gates: " in text
    assert [path.name for path in Path().rglob("*.html")] == [f"{drill.stem}-report.html"]
    assert "--force" in cybci("report", drill.with_suffix(".jsonl"), status=1).err

    race = scripted("brainrunners", FAULTS)
    journals = drill.with_suffix(".jsonl").read_text() + cybci("replay", drill).out + race.read_text()
    rows = metrics(stdin=journals)
    assert [row["race_time_s"] is None for row in rows] == [True, True, False]
    assert rows[0]["drill_time_s"] < rows[2]["race_time_s"]
    table = json.dumps([row | {"simulated": True} for row in rows])
    for pool in ((), ("--pool",)):
        (trend,) = cybci("trend", "--format", "json", *pool, stdin=table).json
        assert (trend["column"], trend["n"], trend["drill"]) == ("race_time_s", 1, None)


def test_the_chart_has_a_mark_at_the_time_of_each_command():
    run = scripted("brainrunners", FAULTS)
    page = cybci("report", run).paths[0].read_text()
    chart = ElementTree.fromstring(re.search("<svg.*</svg>", page)[0])
    ticks = {int(text.text): int(text.get("x")) for text in chart.findall("text[@class='middle']")[:-1]}
    crosses, _ = (re.findall(r"M(\d+)", path.get("d")) for path in chart.findall("path[@class='cross']"))
    wrong_s = [record["t"] for record in records(run, "frame") if record["action"]][1]
    start_s = records(run, "event")[0]["t"]
    times_s = [np.interp(int(x), list(ticks.values()), list(ticks)) for x in crosses]
    assert times_s == [pytest.approx(wrong_s - start_s, abs=0.1)]


@pytest.mark.usefixtures("report_without_maps")
def test_the_one_file_holds_each_race_s_page_and_a_link_unfolds_it(monkeypatch):
    monkeypatch.setattr("cybci.commands.report.race.WHOLE_PAGES", 1)
    runs = [scripted("brainrunners", faults, name=name) for name, faults in (("a", FAULTS), ("b", {0: [(3, 0)]}))]
    own_pages = [text_of(run, "-o", f"{run.stem}.html") for run in runs]
    page = cybci("report", "brainrunners").paths[0].read_text()
    for own_page in own_pages:
        assert re.search(r"The race took .*? were lost", own_page)[0] in page
    assert page.count("<h2>Each section</h2>") == 1
    assert page.count('aria-label="The race"') == 2
    (anchor,) = re.findall('href="#(race-.)"', page)
    shown = "[...page.querySelectorAll('.lead')].map(opening => opening.checkVisibility())"
    assert in_browser("brainrunners", shown, anchor=anchor) == "[true,false]"


@pytest.mark.usefixtures("report_without_maps")
def test_a_race_s_page_in_the_report_follows_a_change_of_its_run():
    run = scripted("brainrunners", FAULTS)
    assert 'Wrong commands</td><td><span class="amount">2.7 s' in cybci("report", "brainrunners").paths[0].read_text()
    for file in run.parent.iterdir():
        file.unlink()
    assert scripted("brainrunners", {}) == run
    page = cybci("report", "brainrunners", "--force").paths[0].read_text()
    assert 'Wrong commands</td><td><span class="amount">0.0 s' in page


def test_a_game_under_a_decoder_at_chance_gets_neither_praise_nor_blame():
    runs = cybci("calibrate", *on_day(1, "skill=0"), "--montage", "C3,Cz,C4", "--trials", 8, "--seed", 3).paths
    (decoder,) = cybci("train", *runs, "--channels", "C3,Cz,C4").paths
    short_track = ("--sections", "left,right", "--short")
    (run,) = cybci("race", *on_day(2, "skill=0"), "--montage", "C3,Cz,C4", "--decoder", decoder, *short_track).paths
    text = text_of(run)
    assert "says nothing about the pilot" in text and "Practise" not in text


def test_a_run_that_is_no_track_race_is_refused():
    for name, header, words in [
        ("cued", {}, "not a race"),
        ("cursor", {"kind": "race", "game": "cursor"}, "of cursor"),
        ("silent", {"kind": "race"}, "no sections"),
    ]:
        run = save_run(Path("pilot"), recording(noise(2, 256), name=name, **header))
        assert words in cybci("report", run, status=1).err
    assert not list(Path().rglob("*.html"))
