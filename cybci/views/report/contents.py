"""The figures of the report, in their order, with their titles and captions."""

from typing import NamedTuple

from matplotlib.figure import Figure

from cybci.core.analysis.history import History
from cybci.core.analysis.report_signals import ReportSignals
from cybci.core.games import GAMES
from cybci.views.report import charts, drift, maps, sessions

_LINES_CAPTION = "Thin lines part the sessions, black ones mark a new decoder, and red dashes a long break."
_POOLING_CAPTION = (
    "Triangles are races and dots cued runs; lines and boxes pool both. A line weighs each run by its trials."
)
_BOXES_CAPTION = "Boxes compare the first runs with the last. After a long break, the comparison starts again."


class FigureSection(NamedTuple):
    """A section of the report that holds one figure, which is None if there are no data for it."""

    title: str
    figure: Figure | None
    caption: str
    placeholder: str = ""
    """The text to show if there is no figure. If this is empty too, the section is left out."""


def racing_sections(history: History) -> list[FigureSection]:
    """Returns the figures of races and other games, separately for each course (a game under one paradigm)."""
    courses = history.by_course()
    sections = []
    for course, course_history in courses.items():
        for section in _course_sections(course_history):
            if not section.figure:
                continue
            if len(courses) > 1:
                section = section._replace(title=f"{section.title}: {course}")
            sections.append(section)
    return sections or [FigureSection("Race and section times", figure=None, caption="", placeholder="No race yet.")]


def signal_sections(history: History, signals: ReportSignals) -> list[FigureSection]:
    """Returns the figures of the heart rate, the decoder's performance and the pilot's learning."""
    has_ecg = any("heart_rate_bpm" in row.figures for row in history.rows)
    heart = FigureSection(
        "Heart rate",
        charts.heart_figure(history),
        "The mean of each run in which the ECG showed clear beats. A racing heart can come with a shift in the EEG.",
        "The ECG shows no clear beats in any run." if has_ecg else "",
    )
    return [heart, *_decoding_sections(history, signals), *_learning_sections(history, signals)]


def _course_sections(history: History) -> list[FigureSection]:
    """Returns the figures of a history that has the results of only one game under one paradigm."""
    game = GAMES[next(row.game for row in history.rows if row.game and row.figures)]
    return [
        FigureSection(
            "Race and section times",
            charts.race_figure(history),
            "A race that was not finished counts as 240 s, the limit. Grey dashes are what each finished race's "
            f"commands take on other tracks: the time with no control, and no limit. {_LINES_CAPTION} {_BOXES_CAPTION}",
        ),
        FigureSection(
            "Command accuracy by session",
            sessions.command_accuracy_figure(history),
            "For each command, the share of its sections in which it was sent. The grey line is what the same commands "
            "score with no control: only the height above it is the pilot's. Whiskers are one SD over races.",
        ),
        FigureSection(
            "Commands in each race",
            charts.command_figure(history),
            "Sending many commands raises the left figure and lowers the right one. "
            "Grey dashes are the same with no control.",
        ),
        FigureSection(
            f"The {game.name} game",
            charts.game_figure(history, game.charted),
            f"Grey dashes are what the same input scores in games that it was not meant for. {_LINES_CAPTION}",
        ),
    ]


def _decoding_sections(history: History, signals: ReportSignals) -> list[FigureSection]:
    """Returns the figures that show how well the decoder works, and what it reads."""
    return [
        FigureSection(
            "Accuracy and rejection",
            charts.accuracy_figure(history),
            "How often the decoder was right, and how often it was too unsure to count, in runs that it was not "
            f"trained on. Grey dashes are what guessing can reach in each run. {_POOLING_CAPTION} {_BOXES_CAPTION}",
            "No run has tested a decoder yet. Runs that it was trained on do not count.",
        ),
        FigureSection(
            "F-scores by session",
            sessions.f_score_figure(history),
            "A task scores 1 when it is always recognised, and never answered by mistake. A task far below the others "
            "is the one to practise or replace. The grey line is the average for guessing among equally common tasks.",
        ),
        FigureSection(
            "Drift",
            drift.drift_figure(signals),
            "Each point is a trial or a race section, and points with similar EEG lie close (t-SNE). Real days "
            "often form islands, and the gaps between them have no scale. The sign of trouble is an island in which "
            "several tasks were asked, but nearly all answers have one colour: there the signal has drifted away from "
            "the decoder. A long history shows a few sessions from its start to its end.",
        ),
        FigureSection(
            "What the decoder reads",
            maps.pattern_figure(signals),
            "How the EEG differs when the current decoder leans one standard deviation towards a task: red is less "
            "power, and blue more. These are patterns, and not the decoder's weights. Motor imagery shows over the "
            "middle of the head, below 30 Hz. Strong colour at the edge or in the last map points to muscles or eyes.",
        ),
    ]


def _learning_sections(history: History, signals: ReportSignals) -> list[FigureSection]:
    """Returns the figures that show how the pilot's EEG differs between tasks, whatever the decoder."""
    return [
        FigureSection(
            "Brain rhythms in each task",
            maps.erds_figure(signals),
            "Power in the μ (8–12 Hz) and β (16–26 Hz) rhythms during a task, against the rest before its cue. Red is "
            "a fall (ERD), which marks an active area, and blue a rise (ERS). Large dots are electrodes where "
            "p < 0.05, with no correction for their number. The nose is up.",
        ),
        FigureSection(
            "Discriminancy by month",
            maps.discriminancy_figure(history),
            "How well each channel tells the tasks apart, averaged over the month's runs.",
            "No run has two classes on channels with known places yet.",
        ),
        FigureSection(
            "Between-class distance",
            charts.distance_figure(history, "bc"),
            "How far apart the tasks lie within a run, against their spread (bcDist). "
            f"It grows as the pilot learns. {_POOLING_CAPTION}",
            "No run has two classes yet.",
        ),
        FigureSection(
            "Within-class distance",
            charts.distance_figure(history, "wc"),
            "How far each task's signal has moved from the first run (wcDist). "
            f"A jump in the lower panel is an early sign that the decoder will stop fitting. {_POOLING_CAPTION}",
            "It takes two runs with labelled frames.",
        ),
    ]
