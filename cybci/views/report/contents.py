"""The figures of the HTML report on a pilot's history, in their order, with their titles and captions."""

from typing import NamedTuple

from matplotlib.figure import Figure

from cybci.core.analysis.history import History
from cybci.core.analysis.report_signals import ReportSignals
from cybci.core.analysis.statistics import LEAST_VALUES
from cybci.core.games import GAMES, TRACK_GAMES
from cybci.core.types import Array
from cybci.views.report import charts, drift, maps, race_times, sessions
from cybci.views.report.markup import section, small_print
from cybci.views.report.pictures import picture

_LINES_CAPTION = (
    "Thin vertical lines separate the sessions. A black vertical line marks a new decoder, and a dashed red one marks "
    "a long break in training."
)
_KINDS_CAPTION = "Triangles are races, and dots are cued runs."
_POOLING_CAPTION = (
    "The trend lines and the box plots pool both kinds of run, and the lines weight each run by its number of trials."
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

    def as_html(self, *, simulated: bool) -> str:
        """Returns the section with the figure or else its placeholder, or an empty string if there is neither."""
        if self.figure is not None:
            return section(self.title, picture(self.figure, self.title, self.caption, simulated=simulated))
        if self.placeholder:
            return section(self.title, small_print(self.placeholder))
        return ""


def _statistics_caption(history: History, values: Array, noun: str, caption: str = "") -> str:
    """Returns the `caption` of a figure's statistics on these values, or else says how many runs they would need."""
    needs = history.trend_shortfall(values, noun)
    if needs:
        return f"A trend line, or a comparison of the first with the last, {needs}."
    return caption


def _pooled_caption(history: History, column: str) -> str:
    """Returns the end of the caption of a figure that shows one column's values for both races and cued runs."""
    statistics = _statistics_caption(history, history.values(column), "run", f"{_POOLING_CAPTION} {_BOXES_CAPTION}")
    return f"{_KINDS_CAPTION} {statistics}"


def course_sections(history: History) -> list[FigureSection]:
    """Returns the figures of race and game results, for a history with only one game under one command paradigm."""
    game = GAMES[next(row.game for row in history.rows if row.game and row.figures)]
    if game.name in TRACK_GAMES:
        return [*_time_sections(history), *_command_sections(history)]
    if not game.charted:
        return []
    statistics = _statistics_caption(history, history.values(next(iter(game.charted))), "game")
    caption = (
        "Grey dashes show the no-control baseline, which is what the same input scores when it is replayed in "
        f"games that it was not meant for. {_LINES_CAPTION} {statistics}"
    )
    return [FigureSection(f"The {game.name} game", charts.game_figure(history, game.charted), caption)]


def _time_sections(history: History) -> list[FigureSection]:
    """Returns the figures of the race times, the distances of unfinished races, and the times in each section."""
    statistics = _statistics_caption(history, history.race_times.finished_s, "finished race", _BOXES_CAPTION)
    needs = history.trend_shortfall(history.values("command_accuracy"), "race")
    return [
        FigureSection(
            "Race times",
            race_times.race_figure(history),
            "A race that was not finished counts as its time limit. Short grey dashes show each finished race's "
            "no-control baseline: the time that the same commands take when they are replayed on other tracks, with "
            f"no time limit. {_LINES_CAPTION} {statistics}",
            "No race has been finished yet.",
        ),
        FigureSection(
            "How far the unfinished races got",
            race_times.unfinished_figure(history),
            "Each bar is a race that reached its time limit. The racer also moves without any command, so a long "
            "distance does not by itself show control.",
        ),
        FigureSection(
            "Section times",
            race_times.section_time_figure(history),
            "The box plots show the time to cross each kind of section, in the first races and in the last.",
            f"A comparison of the first races with the last {needs}." if needs else "",
        ),
    ]


def _command_sections(history: History) -> list[FigureSection]:
    """Returns the figures of how many of the commands in races were right."""
    bars = "The error bars show one standard deviation over races."
    if not sessions.can_compare_ends(history):
        bars = f"A comparison of the first sessions with the last needs {LEAST_VALUES} races in each of the two groups."
    return [
        FigureSection(
            "Command accuracy by session",
            sessions.command_accuracy_figure(history),
            "Of the sections that asked for a command, each coloured line shows the share in which that command was "
            "sent. The grey line is the no-control baseline, which is what the same commands score on other tracks. "
            f"Only the part of the accuracy above that line is due to the pilot. {bars}",
        ),
        FigureSection(
            "Commands in each race",
            charts.command_figure(history),
            "The left chart shows command accuracy, which is the share of sections that got their command. The right "
            "chart shows command precision, which is the share of commands that their section asked for. Sending many "
            "commands raises the accuracy and lowers the precision. Grey dashes show each race's no-control baseline. "
            + _statistics_caption(history, history.values("command_accuracy"), "race"),
        ),
    ]


def heart_section(history: History) -> FigureSection:
    """Returns the figure of the heart rate."""
    has_ecg = any("heart_rate_bpm" in row.figures for row in history.rows)
    return FigureSection(
        "Heart rate",
        charts.heart_figure(history),
        "Each point is the mean heart rate of a run in which the ECG showed clear beats. "
        "A fast heart rate can come with a shift in the EEG.",
        "The ECG shows no clear beats in any run." if has_ecg else "",
    )


def decoding_sections(history: History, signals: ReportSignals) -> list[FigureSection]:
    """Returns the figures that show how well the decoder works, and which EEG patterns it relies on."""
    return [
        FigureSection(
            "Accuracy and rejection",
            charts.accuracy_figure(history),
            "Accuracy is the share of frames that the decoder classified correctly. Rejection is the share of frames "
            "whose highest posterior was below the rejection threshold. Both are shown only for runs that the decoder "
            "was not trained on. Grey dashes show each run's chance level, which is the accuracy that guessing can "
            f"reach. {_pooled_caption(history, 'accuracy')}",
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


def learning_sections(history: History, signals: ReportSignals) -> list[FigureSection]:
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
            f"by their spread. It grows as the pilot learns. {_pooled_caption(history, 'bc_channels_mu')}",
            "This distance needs a run with at least two classes, and there is none yet.",
        ),
        FigureSection(
            "Within-class distance",
            charts.distance_figure(history, "wc"),
            "The within-class distance (wcDist) measures how far each task's signal has moved since the first run. A "
            "jump in the lower chart, which compares covariances, is an early sign that the decoder will stop fitting "
            f"the pilot. {_pooled_caption(history, 'wc_channels_mu')}",
            "This distance needs at least two runs with labelled frames.",
        ),
    ]
