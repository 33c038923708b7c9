"""A pilot with one switch is in charge of the day, and every screen says truly how to go on."""

import io
import json
import subprocess
from pathlib import Path

import pytest
from shell import CYBCI, SIM, cybci, events, free_port, metrics, records, wait_until
from watching import Script, captioned, in_phase, items, lasting, point_at, scan_to, until, watching

from cybci import load_run
from cybci.core.control.menu import Choice
from cybci.core.control.switch import PRESS
from cybci.core.labels import periods_of
from cybci.files.disk import exclusive_lock
from cybci.live.bell import Bell
from cybci.views.window.messages import CheckSamples

pytestmark = pytest.mark.usefixtures("short_sleeps")
PACED = ("--source", "sim", "--rate", 128, "--display", "window")


@pytest.fixture
def window(monkeypatch):
    return watching(monkeypatch)


@pytest.fixture
def play(window):
    """Gives a function that runs a command while a script works the window, and returns the command's result."""

    def play(steps, *words, status=0):
        window.keys = script = Script(steps)
        result = cybci(*words, status=None)
        script.check()
        assert result.status == status, result.err
        return result

    return play


def day(*steps, break_s=40, seconds=2, source="sim"):
    """Writes a plan of these steps, and returns the command line of its day."""
    Path("plan.toml").write_text("".join(f"[[step]]\n{step}\n" for step in map(_as_step, steps)))
    timing = ("--instructions", 3, "--seconds", seconds, "--break", break_s)
    return "session", "--source", source, *PACED[2:], "--plan", "plan.toml", "--no-report", *timing


def _as_step(step):
    return step if "=" in step else f"command = '{step}'"


def log(kind):
    (path,) = Path().glob("*/day.log")
    return [line for line in map(json.loads, path.read_text().splitlines()) if line["kind"] == kind]


def notes(*fields):
    return [tuple(note[field] for field in fields) for note in cybci("note", "--format", "json").json]


def endings(paths):
    return [records(path, "end")[0]["reason"] for path in paths]


def is_calling(scene):
    return bool(scene.menu and scene.menu.is_calling)


def test_a_stray_press_pauses_and_loses_nothing(play, decoder):
    def pilot():
        yield from until(in_phase("feedback"))
        yield [PRESS]
        scene = yield from lasting(30)
        assert (scene.caption, scene.menu.lit, scene.footer) == ("Pause", None, ("Enter: go on",))
        assert items(scene) == [Choice.GO_ON, Choice.REST, Choice.STOP, Choice.CALL]
        yield from scan_to(Choice.GO_ON)
        yield from until(captioned("Get ready"))
        yield [PRESS]
        yield from until(captioned("Pause"))
        yield ["start"]
        scene = yield from until(captioned("Get ready"))
        assert scene.seconds_left == 3

    (run,) = play(pilot(), "online", *PACED, "--decoder", decoder, "--trials", 1, "--instructions", 0).paths
    assert [[event["value"] for event in events(run, name)] for name in ("discard", "pause", "resume")] == [
        ["pilot"]
    ] * 3
    assert sorted(period.task for period in periods_of(load_run(run))) == ["feet", "hands"]
    assert "verified" in cybci("replay", run, "--verify").err
    cybci("export", run, "--to", "edf", "-o", "run.edf")
    for stored in (run, *cybci("import", "run.edf").paths):
        assert len(events(stored, "pause")) == 1
    assert (metrics(run)[0]["trials"], metrics(run)[0]["pauses"]) == (2, 1)


def test_a_paused_race_resumes_and_a_lone_command_can_be_finished(play, decoder):
    def pilot():
        scene = yield from until(captioned("Next"))
        assert "pauses" in scene.notice
        yield from until(lambda scene: scene.game and (scene.game.time_s or 0) > 1)
        yield [PRESS]
        yield from scan_to(Choice.GO_ON)
        scene = yield from until(in_phase("race"))
        assert scene.game.time_s < 2
        yield [PRESS]
        yield from scan_to(Choice.STOP)
        yield from scan_to(Choice.YES)

    (run,) = play(pilot(), "race", *PACED, "--decoder", decoder, "--instructions", 1).paths
    assert endings([run]) == ["stopped"] and "verified" in cybci("replay", run, "--verify").err


def test_in_a_competition_the_switch_does_nothing(window, decoder):
    window.keys = lambda scene: [PRESS]
    race = ("race", *PACED, "--decoder", decoder, "--seconds", 3, "--instructions", 1, "--occasion", "competition")
    (run,) = cybci(*race).paths
    assert not events(run, "pause") and not any(scene.menu for scene in window.scenes)


def test_a_real_game_goes_on_while_the_pilot_calls_and_the_window_outlasts_the_call(play, decoder):
    def pilot():
        yield from until(in_phase("race"))
        yield [PRESS]
        yield from scan_to(Choice.CALL)
        scene = yield from until(is_calling)
        assert scene.phase == "race"
        scene = yield from lasting(40)
        assert is_calling(scene) and scene.footer == ("Enter: the carer is here",)
        yield ["start"]

    game = ("--game", f"udp://127.0.0.1:{free_port()}", "--status-port", 0)
    result = play(pilot(), "race", *PACED, "--decoder", decoder, *game, "--seconds", 8, "--instructions", 1)
    assert not events(result.paths[0], "pause") and "PILOT IS CALLING" in result.err


def test_a_break_waits_while_the_pilot_chooses_and_tiredness_lengthens_it_and_the_next(play):
    def pilot():
        yield from until(lambda scene: Choice.RATE in items(scene))
        yield [PRESS]
        before = (yield from lasting(1)).seconds_left
        assert (yield from lasting(10)).seconds_left == before
        assert (yield from lasting(12)).menu.lit is None
        yield from scan_to(Choice.RATE)
        yield from scan_to("effort.2")
        yield from scan_to("tiredness.4")
        scene = yield from until(lambda scene: "Noted" in scene.notice)
        assert scene.seconds_left == pytest.approx(before + 40, abs=4)
        yield from point_at(Choice.REST)
        yield from until(lambda scene: scene.seconds_left > before + 90)
        yield from point_at(Choice.GO_ON)
        scene = yield from until(captioned("Next"))
        assert scene.seconds_left <= 3 and scene.lines
        scene = yield from until(captioned("Break"))
        assert scene.seconds_left > 75
        yield ["start"]

    assert len(play(pilot(), *day("calibrate", "calibrate", "record")).paths) == 3
    assert notes("effort", "tiredness") == [(2, None), (None, 4)]


@pytest.mark.parametrize("by_switch", [True, False])
def test_worn_out_ends_the_day_in_the_middle_of_a_calibration(play, window, by_switch):
    def pilot():
        yield from until(lambda scene: Choice.RATE in items(scene))
        if by_switch:
            for key in (Choice.RATE, Choice.NO_ANSWER, "tiredness.5", Choice.YES):
                yield from scan_to(key)
        else:
            yield ["3", "5"]
        yield from until(captioned("That is all"))

    assert len(play(pilot(), *day("command = 'calibrate'\nruns = 3", "record")).paths) == 1
    assert notes("tiredness")[-1] == (5,) and "worn out" in log("end")[0]["reason"]
    assert not any(Choice.NO_ANSWER in items(scene) and Choice.YES in items(scene) for scene in window.scenes)


def test_something_easier_stops_one_run_and_keeps_the_break(play):
    def pilot():
        yield from until(in_phase("blank"))
        yield [PRESS]
        yield from scan_to(Choice.EASIER)
        yield from until(lambda scene: "easier" in scene.notice)
        yield from lasting(5)
        yield from point_at(Choice.EASIER)
        scene = yield from lasting(5)
        assert scene.caption == "Break" and scene.seconds_left > 10 and "easier" in scene.notice
        yield ["start"]

    paths = play(pilot(), *day("calibrate", "calibrate", "record")).paths
    assert endings(paths) == ["stopped", "finished"]
    assert ["easier" in line["reason"] for line in log("skipped")] == [True, True]


def test_something_easier_is_answered_even_at_a_breaks_end_and_takes_no_time_from_a_break(play):
    def pilot():
        yield from until(lambda scene: Choice.RATE in items(scene))
        yield from point_at(Choice.REST)
        before = (yield from until(lambda scene: (scene.seconds_left or 0) > 60)).seconds_left
        yield from point_at(Choice.EASIER)
        assert (yield from lasting(1)).seconds_left > before - 10
        yield from point_at(Choice.GO_ON)
        yield from until(captioned("Next"))
        yield from point_at(Choice.EASIER)
        assert "easier" in (yield from lasting(5)).notice
        yield ["end"]

    play(pilot(), *day("calibrate", "calibrate", "calibrate", "record"), "--instructions", 15)


def test_the_carer_who_answers_at_a_breaks_end_has_a_minute_to_help(play):
    def pilot():
        yield from until(captioned("Next"))
        yield from point_at(Choice.CALL)
        yield from until(is_calling)
        yield ["start"]
        assert (yield from until(lambda scene: not is_calling(scene))).seconds_left > 55
        yield ["start"]

    assert len(play(pilot(), *day("record")).paths) == 1


def test_a_press_at_the_finish_leaves_the_finish_in_view_and_starts_the_next_menu(play, window, decoder):
    def pilot():
        yield from until(lambda scene: scene.game and scene.game.state == "over")
        yield [PRESS]
        scene = yield from until(in_phase("message"))
        assert scene.caption == "Done" and scene.menu.lit == 0
        yield ["start"]

    play(pilot(), "race", *PACED, "--decoder", decoder, "--instructions", 1, "--limit", 10)
    assert not any(scene.game and scene.menu for scene in window.scenes)


def test_the_last_result_of_a_day_promises_no_break(play, decoder):
    def pilot():
        scene = yield from until(lambda scene: Choice.RATE in items(scene) and Choice.FINISH not in items(scene))
        assert scene.caption == "Done"
        yield ["start"]

    cybci("use", decoder)
    play(pilot(), *day("online", seconds=20))


def test_a_call_at_the_cap_holds_the_day_and_one_in_the_farewell_holds_the_window(play):
    def pilot():
        scene = yield from until(lambda scene: isinstance(scene, CheckSamples))
        assert scene.keys == "Enter: go on as it is, S: skip, Q: end the day"
        yield [PRESS]
        yield from scan_to(Choice.CALL)
        assert is_calling((yield from lasting(40))) and not list(Path().glob("*/*.bdf"))
        yield from scan_to(Choice.ANSWER_CALL)
        yield from scan_to(Choice.YES)
        yield from until(captioned("That is all"))
        yield from scan_to(Choice.CALL)
        yield from until(is_calling)
        yield ["end", "window-lost", "window-back"]
        assert is_calling((yield from lasting(60)))
        yield ["start"]

    assert len(play(pilot(), *day("record", seconds=8)).paths) == 1
    assert ["called" in line["reason"] for line in log("step") if line["name"] == "call"] == [True, False] * 2


def test_a_call_rings_the_terminals_bell(monkeypatch):
    monkeypatch.setattr("sys.stderr", terminal := io.StringIO())
    terminal.isatty = lambda: True
    bell = Bell("Calling")
    wait_until(lambda: terminal.getvalue() == "Calling\n\a")
    bell.stop()


def is_question(scene):
    return getattr(scene, "lines", ()) == ("Did control feel hard today?",)


def test_the_day_asks_once_whether_control_felt_hard_and_recalib_check_counts_it(play, window, decoder):
    def presses_once():
        yield from until(is_question)
        yield [PRESS]
        yield from until(captioned("That is all"))

    def answers():
        yield from until(is_question)
        yield from scan_to(Choice.YES)
        yield from until(captioned("That is all"))

    cybci("use", decoder)
    words = day("online", source="sim:start=2031-03-01T10:00", seconds=20)
    play(presses_once(), *words)
    assert not Path("notes.jsonl").exists()
    play(answers(), *words)
    window.shown.clear()
    cybci(*words)
    assert notes("difficulty") == [(True,)] and not any(map(is_question, window.scenes))
    assert "logged on 2031-03-01" in cybci("recalib-check", ".", "--format", "json", status=None).out


def test_the_wait_for_the_amplifier_names_the_error_and_can_be_ended(play, window):
    def pilot():
        scene = yield from until(lambda scene: scene.menu)
        assert "none.bdf" in " ".join(scene.lines) and scene.footer == ("Q: end the day",)
        yield from scan_to(Choice.FINISH)
        yield from scan_to(Choice.YES)

    play(pilot(), *day("record", source="file:none.bdf"), status=1)
    assert len(window.opened) == 1


@pytest.mark.parametrize(
    ("file", "content", "words", "named"),
    [
        ("cybci.toml", "source = 'sim'", ["nobody"], "does not exist"),
        ("cybci.toml", "source = ", [], "cybci.toml"),
        ("cybci.toml", "sorce = 'sim'", [], "sorce"),
        ("cybci.toml", "source = 'simm'", [], "simm"),
        ("cybci.toml", "source = 'sim'", ["--minutes", "many"], "--minutes"),
        ("cybci.toml", "", [], "not a pilot's folder"),
        ("texts.toml", "brake.title = 'x'", ["--source", "sim"], "brake.title"),
        ("plan.toml", "[[step]]\ncommand = 'fly'", ["--source", "sim", "--plan", "plan.toml"], "fly"),
    ],
)
def test_an_error_before_the_first_step_stays_in_the_window_until_it_is_closed(window, file, content, words, named):
    def carer():
        scene = yield from until(captioned("cybci has had to stop"))
        assert named in " ".join(scene.lines) and scene.footer == ("Enter: close",)
        yield from lasting(20)
        yield from point_at(Choice.CLOSE)

    Path(file).write_text(content)
    window.keys = Script(carer())
    assert cybci("session", *words, "--display", "window", status=None).status in (1, 2)
    assert 20 < window.shown[-1][0] - window.shown[0][0] < 100
    assert named in " ".join(window.scenes[-1].lines)


def test_another_session_and_a_fault_of_our_own_appear_in_the_window_which_closes_by_itself(window, monkeypatch):
    Path("cybci.toml").write_text("source = 'sim'\ndisplay = 'window'\ninstructions = 0.1")
    with exclusive_lock(Path("session"), RuntimeError()):
        cybci("session", status=1)
    assert "Another session" in window.scenes[-1].lines[1]
    monkeypatch.delenv("CYBCI_DEBUG")
    monkeypatch.setattr("cybci.day.runner.next_step", lambda *_: 1 / 0)
    cybci("session", status=1)
    assert "ZeroDivisionError" in window.scenes[-1].lines[1]


def test_the_error_of_a_step_that_failed_for_good_follows_the_farewell(play, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    def carer():
        yield from until(captioned("That is all"))
        yield from lasting(1)
        yield [PRESS]
        scene = yield from lasting(1)
        assert "No space left" in scene.lines[1]
        yield ["start"]

    monkeypatch.delenv("CYBCI_DEBUG")
    monkeypatch.setattr("cybci.live.record_run.RunWriter", full_disk)
    play(carer(), *day("record"), status=1)


@pytest.mark.parametrize("words", [["--fast"], ["--instructions", 0], ["--dry-run"], ["--display", "terminal"]])
def test_an_error_keeps_no_script_waiting(window, words):
    cybci("session", "nobody", "--display", "window", *words, status=None)
    assert not window.opened


def test_a_day_needs_no_standard_streams():
    Path("plan.toml").write_text("[[step]]\ncommand = 'record'")
    words = [*CYBCI, "session", *map(str, SIM), "--plan", "plan.toml", "--seconds", "1", "--no-report"]
    assert subprocess.run(["sh", "-c", '"$@" <&- >&- 2>&-', "sh", *words], check=False).returncode == 0
    assert endings(Path().glob("*/*.bdf")) == ["finished"]
