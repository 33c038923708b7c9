"""The report's figures in their order, each with what it says."""

from typing import NamedTuple

from matplotlib.figure import Figure

from cybci.core.analysis.history import History
from cybci.core.analysis.report_signals import ReportSignals
from cybci.core.games import GAMES
from cybci.views.report import charts, drift, maps, sessions

_MARKS = "Thin lines part the sessions, black ones mark a new decoder, and red dashes a long break."
_POOLED = "Triangles are races and dots cued runs; lines and boxes pool both. A line weighs each run by its trials."
_ENDS = "Boxes compare the first runs with the last. After a long break, the comparison starts again."


class Part(NamedTuple):
    title: str
    figure: Figure | None
    caption: str
    without: str = ""
    """What stands in for a figure that cannot be drawn. Without it, the part is left out."""


def racing_parts(history: History) -> list[Part]:
    courses = history.by_course()
    racing = [
        part._replace(title=f"{part.title}: {course}") if len(courses) > 1 else part
        for course, raced in courses.items()
        for part in _racing(raced)
        if part.figure
    ]
    return racing or [Part("Race and section times", None, "", "No race yet.")]


def signal_parts(history: History, signals: ReportSignals) -> list[Part]:
    has_lead = any("heart_rate_bpm" in row.figures for row in history.rows)
    heart = Part(
        "Heart rate",
        charts.heart_figure(history),
        "The mean of each run in which the ECG showed clear beats. A racing heart can come with a shift in the EEG.",
        "The ECG shows no clear beats in any run." if has_lead else "",
    )
    return [heart, *_decoding(history, signals), *_learning(history, signals)]


def _racing(history: History) -> list[Part]:
    """Of one game and paradigm."""
    game = GAMES[next(row.game for row in history.rows if row.game and row.figures)]
    return [
        Part(
            "Race and section times",
            charts.race_figure(history),
            "A race that was not finished counts as 240 s, the limit. Grey dashes are what each finished race's "
            f"commands take on other tracks: the time with no control, and no limit. {_MARKS} {_ENDS}",
        ),
        Part(
            "Command accuracy by session",
            sessions.command_accuracy_figure(history),
            "For each command, the share of its sections in which it was sent. The grey line is what the same commands "
            "score with no control: only the height above it is the pilot's. Whiskers are one SD over races.",
        ),
        Part(
            "Commands in each race",
            charts.command_figure(history),
            "Sending many commands raises the left figure and lowers the right one. "
            "Grey dashes are the same with no control.",
        ),
        Part(
            f"The {game.name} game",
            charts.game_figure(history, game.charted),
            f"Grey dashes are what the same input scores in games that it was not meant for. {_MARKS}",
        ),
    ]


def _decoding(history: History, signals: ReportSignals) -> list[Part]:
    return [
        Part(
            "Accuracy and rejection",
            charts.accuracy_figure(history),
            "How often the decoder was right, and how often it was too unsure to count, in runs that it was not "
            f"trained on. Grey dashes are what guessing can reach in each run. {_POOLED} {_ENDS}",
            "No run has tested a decoder yet. Runs that it was trained on do not count.",
        ),
        Part(
            "F-scores by session",
            sessions.f_score_figure(history),
            "A task scores 1 when it is always recognised, and never answered by mistake. A task far below the others "
            "is the one to practise or replace. The grey line is the average for guessing among equally common tasks.",
        ),
        Part(
            "Drift",
            drift.drift_figure(signals),
            "Each point is a trial or a race section, and points with similar EEG lie close (t-SNE). Real days "
            "often form islands, and the gaps between them have no scale. The sign of trouble is an island in which "
            "several tasks were asked, but nearly all answers have one colour: there the signal has drifted away from "
            "the decoder. A long history shows a few sessions from its start to its end.",
        ),
        Part(
            "What the decoder reads",
            maps.pattern_figure(signals),
            "How the EEG differs when the current decoder leans one standard deviation towards a task: red is less "
            "power, and blue more. These are patterns, and not the decoder's weights. Motor imagery shows over the "
            "middle of the head, below 30 Hz. Strong colour at the edge or in the last map points to muscles or eyes.",
        ),
    ]


def _learning(history: History, signals: ReportSignals) -> list[Part]:
    return [
        Part(
            "Brain rhythms in each task",
            maps.erds_figure(signals),
            "Power in the μ (8–12 Hz) and β (16–26 Hz) rhythms during a task, against the rest before its cue. Red is "
            "a fall (ERD), which marks an active area, and blue a rise (ERS). Large dots are electrodes where "
            "p < 0.05, with no correction for their number. The nose is up.",
        ),
        Part(
            "Discriminancy by month",
            maps.discriminancy_figure(history),
            "How well each channel tells the tasks apart, averaged over the month's runs.",
            "No run has two classes on channels with known places yet.",
        ),
        Part(
            "Between-class distance",
            charts.distance_figure(history, "bc"),
            "How far apart the tasks lie within a run, against their spread (bcDist). "
            f"It grows as the pilot learns. {_POOLED}",
            "No run has two classes yet.",
        ),
        Part(
            "Within-class distance",
            charts.distance_figure(history, "wc"),
            "How far each task's signal has moved from the first run (wcDist). "
            f"A jump in the lower panel is an early sign that the decoder will stop fitting. {_POOLED}",
            "It takes two runs with labelled frames.",
        ),
    ]
