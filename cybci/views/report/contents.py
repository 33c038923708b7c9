"""The figures of the HTML report on a pilot's history, in their order, with their titles and captions."""

from typing import NamedTuple

from matplotlib.figure import Figure

from cybci.core.analysis.history import History
from cybci.core.analysis.report_signals import ReportSignals
from cybci.core.games import GAMES
from cybci.views.report import charts, drift, maps, sessions

_LINES_CAPTION = (
    "Thin vertical lines separate the sessions. A black vertical line marks a new decoder, and a dashed red one marks "
    "a long break in training."
)
_POOLING_CAPTION = (
    "Triangles are races, and dots are cued runs. The regression lines and the box plots pool both kinds of run, and "
    "the lines weight each run by its number of trials."
)
_BOXES_CAPTION = (
    "The box plots compare the first runs with the last. After a long break in training, that comparison starts again."
)


class FigureSection(NamedTuple):
    """A section of the report that holds one figure, which is None if there are no data for it."""

    title: str
    figure: Figure | None
    caption: str
    placeholder: str = ""
    """The text to show if there is no figure. With neither figure nor text, the report leaves the section out."""


def racing_sections(history: History) -> list[FigureSection]:
    """Returns the report's figures of races and other games, separately for each game and command paradigm."""
    courses = history.by_course()
    sections = []
    for course, course_history in courses.items():
        for section in _course_sections(course_history):
            if not section.figure:
                continue
            if len(courses) > 1:
                section = section._replace(title=f"{section.title}: {course}")
            sections.append(section)
    no_race = "No race has been recorded yet."
    return sections or [FigureSection("Race and section times", figure=None, caption="", placeholder=no_race)]


def signal_sections(history: History, signals: ReportSignals) -> list[FigureSection]:
    """Returns the figures of the heart rate, the decoder's performance and the pilot's learning."""
    has_ecg = any("heart_rate_bpm" in row.figures for row in history.rows)
    heart = FigureSection(
        "Heart rate",
        charts.heart_figure(history),
        "Each point is the mean heart rate of a run in which the ECG showed clear beats. "
        "A fast heart rate can come with a shift in the EEG.",
        "The ECG shows no clear beats in any run." if has_ecg else "",
    )
    return [heart, *_decoding_sections(history, signals), *_learning_sections(history, signals)]


def _course_sections(history: History) -> list[FigureSection]:
    """Returns the figures of race and game results, for a history with only one game under one command paradigm."""
    game = GAMES[next(row.game for row in history.rows if row.game and row.figures)]
    return [
        FigureSection(
            "Race and section times",
            charts.race_figure(history),
            "The upper chart shows each race's time, and the lower charts show the time to cross each kind of "
            "section. A race that was not finished counts as 240 s, which is the time limit. Short grey dashes show "
            "each finished race's no-control baseline: the time that the same commands take when they are replayed on "
            f"other tracks, with no time limit. {_LINES_CAPTION} {_BOXES_CAPTION}",
        ),
        FigureSection(
            "Command accuracy by session",
            sessions.command_accuracy_figure(history),
            "Of the sections that asked for a command, each coloured line shows the share in which that command was "
            "sent. The grey line is the no-control baseline, which is what the same commands score on other tracks. "
            "Only the part of the accuracy above that line is due to the pilot. The error bars show one standard "
            "deviation over races.",
        ),
        FigureSection(
            "Commands in each race",
            charts.command_figure(history),
            "The left chart shows command accuracy, which is the share of sections that got their command. The right "
            "chart shows command precision, which is the share of commands that their section asked for. Sending many "
            "commands raises the accuracy and lowers the precision. Grey dashes show each race's no-control baseline.",
        ),
        FigureSection(
            f"The {game.name} game",
            charts.game_figure(history, game.charted),
            "Grey dashes show the no-control baseline, which is what the same input scores when it is replayed in "
            f"games that it was not meant for. {_LINES_CAPTION}",
        ),
    ]


def _decoding_sections(history: History, signals: ReportSignals) -> list[FigureSection]:
    """Returns the figures that show how well the decoder works, and which EEG patterns it relies on."""
    return [
        FigureSection(
            "Accuracy and rejection",
            charts.accuracy_figure(history),
            "Accuracy is the share of frames that the decoder classified correctly. Rejection is the share of frames "
            "whose highest posterior was below the rejection threshold. Both are shown only for runs that the decoder "
            "was not trained on. Grey dashes show each run's chance level, which is the accuracy that guessing can "
            f"reach. {_POOLING_CAPTION} {_BOXES_CAPTION}",
            "No run has tested a decoder yet. The runs that a decoder was trained on do not count as a test.",
        ),
        FigureSection(
            "F-scores by session",
            sessions.f_score_figure(history),
            "A task's F-score is the harmonic mean of its precision and recall. It is 1 if the decoder always "
            "recognises the task, and never mistakes another task for it. If one task scores far below the others, "
            "practise it or replace it. The grey line is the average score of guessing, for equally common tasks.",
        ),
        FigureSection(
            "Drift of the EEG between sessions",
            drift.drift_figure(signals),
            "Each point is a trial or a race section. The points are laid out by t-SNE of their EEG covariances, so "
            "points with similar EEG lie close together. In real EEG, each day often forms a separate cluster, and the "
            "distances between clusters have no scale. Look for a cluster in which several tasks were cued, but nearly "
            "all of the decoder's answers have one colour. In such a cluster, the signal has drifted away from what "
            "the decoder learnt. For a long history, only a few sessions are shown, spread from its start to its end.",
        ),
        FigureSection(
            "What the decoder reads (activation patterns)",
            maps.pattern_figure(signals),
            "The maps show how the EEG's power changes when the current decoder's score for a task is one standard "
            "deviation higher. Red means less power, and blue means more. The maps are activation patterns (Haufe et "
            "al. 2014), and not the decoder's weights. Motor imagery appears over the middle of the head, below 30 Hz. "
            "Strong colour at the edge of the head, or in the last map, suggests that the decoder reads muscles or "
            "eyes.",
        ),
    ]


def _learning_sections(history: History, signals: ReportSignals) -> list[FigureSection]:
    """Returns the figures that show how the pilot's EEG differs between tasks, whatever the decoder."""
    return [
        FigureSection(
            "Brain rhythms in each task (ERD/ERS)",
            maps.erds_figure(signals),
            "The maps show the change in the power of the μ (8–12 Hz) and β (16–26 Hz) rhythms during each task, "
            "relative to the rest before its cue. Red is a fall in power (event-related desynchronisation, ERD), which "
            "marks an active area. Blue is a rise (event-related synchronisation, ERS). Large dots mark the electrodes "
            "at which a bootstrap test gives p < 0.05, with no correction for multiple comparisons. The nose is at the "
            "top of each map.",
        ),
        FigureSection(
            "Discriminancy by month",
            maps.discriminancy_figure(history),
            "Each map shows how well each channel tells the tasks apart, as its Fisher score in the β band. The score "
            "is averaged over the month's runs.",
            "No run yet has two classes, recorded on channels whose positions on the scalp are known.",
        ),
        FigureSection(
            "Between-class distance",
            charts.distance_figure(history, "bc"),
            "The between-class distance (bcDist) is the distance between the tasks' mean signals within a run, divided "
            f"by their spread. It grows as the pilot learns. {_POOLING_CAPTION}",
            "This distance needs a run with at least two classes, and there is none yet.",
        ),
        FigureSection(
            "Within-class distance",
            charts.distance_figure(history, "wc"),
            "The within-class distance (wcDist) measures how far each task's signal has moved since the first run. A "
            "jump in the lower chart, which compares covariances, is an early sign that the decoder will stop fitting "
            f"the pilot. {_POOLING_CAPTION}",
            "This distance needs at least two runs with labelled frames.",
        ),
    ]
