"""The two Ski games of Cortical Peaks, in which the pilot steers past static or moving obstacles to a goal.

Each input turns the skier by 10° or moves the skier one step, and nothing moves the skier between inputs. So cybci
repeats an input for as long as the pilot keeps up its task. It does so slowly, because a decoder takes a second or two
to notice that the task has changed, and the game leaves ample time.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import cycle, islice
from statistics import fmean
from types import MappingProxyType

from cybci.core.errors import UsageError
from cybci.core.games.game import Played, Player
from cybci.core.games.peaks.following import Follower, last_scores
from cybci.core.games.peaks.protocol import SKI, InputsForFrame, PeaksGame
from cybci.core.games.peaks.ski_course import BACK, COURSES, FORWARD, GAME_S, LEFT, RIGHT, ski_score
from cybci.core.games.peaks.ski_state import SkiFollower, glides
from cybci.core.recording import Event, Frame
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.types import Columns

_TURNS_PER_S, _GLIDING_STEPS_PER_S = 2, 5
_TASK_STEPS_PER_S = 8
"""The rate of steps for a task that goes forward or back. It is higher, since such a task is not always recognised."""
_SHIFTS = 12
"""The number of time shifts of the pilot's commands over which the no-control (chance) score is averaged."""


class SkiPace:
    """Turns a run's decoder output frames into Ski's inputs, at most one for each frame.

    The axis that is further from 0 decides: X turns the skier, and Y steps forward or back. With `glides`, the skier
    steps forward while both are 0. A frame that is blocked, as by an artifact gate, sends nothing.
    """

    def __init__(self, *, glides: bool) -> None:
        self._glides = glides
        self._built_up: dict[str, float] = defaultdict(float)
        """The share of its next sending that each input has built up."""

    def __call__(self, frame: Frame) -> Sequence[str]:
        if frame.artifact or not frame.axes:
            return ()
        x, y = frame.axes
        if abs(x) > abs(y):
            game_input = RIGHT if x > 0 else LEFT
            per_s = _TURNS_PER_S
        elif y:
            game_input = FORWARD if y > 0 else BACK
            per_s = _TASK_STEPS_PER_S
        elif self._glides:
            game_input = FORWARD
            per_s = _GLIDING_STEPS_PER_S
        else:
            return ()
        self._built_up[game_input] += per_s / FRAME_RATE
        if self._built_up[game_input] < 1:
            return ()
        self._built_up[game_input] -= 1
        return (game_input,)


def _last_scores(events: Sequence[Event]) -> list[Event]:
    """Returns the last `score` event of each Ski game that counts in a run, without any that a damaged journal has."""
    scores = last_scores(events, "points", "elapsed_s", "collisions")
    return [score for score in scores if str(score.details.get("course")) in COURSES]


def _frames_allowed(score: Event) -> int:
    """Returns the number of decoder output frames for which a baseline plays: a whole game's, if the pilot's ended."""
    seconds = GAME_S if score.value == "final" else min(GAME_S, max(0, score.details["elapsed_s"]))
    return round(seconds * FRAME_RATE)


def _inputs_by_frame(frames: Sequence[Frame], *, glides: bool) -> list[str | None]:
    """Returns the input that each of these decoder output frames sends, or None where it sends none."""
    pace = SkiPace(glides=glides)
    return [next(iter(pace(frame)), None) for frame in frames]


@cache
def _gliding_score(course: str, n_frames: int) -> float:
    """Returns the score of a skier who only glides, for this number of decoder output frames."""
    undecided = Frame(0.0, None, (), False, False, (), None, None, axes=(0.0, 0.0))
    return ski_score(COURSES[course], _inputs_by_frame([undecided] * n_frames, glides=True))


def _silent_score(score: Event) -> float:
    """Returns what a pilot who decides nothing would have scored in the game that has this last `score` event."""
    if not score.details.get("glides"):
        return 0.0
    return _gliding_score(score.details["course"], _frames_allowed(score))


def _no_control_score(score: Event, frames: Sequence[Frame]) -> float:
    """Returns the no-control baseline (the score by chance) of a game: the mean score of its inputs, shifted in time.

    The inputs are repeated to fill the game, and each shift breaks their link to where the skier is.
    """
    in_game = [frame for frame in frames if score.t - score.details["elapsed_s"] <= frame.t <= score.t]
    inputs = _inputs_by_frame(in_game, glides=bool(score.details.get("glides")))
    shifts = (round(len(inputs) * (number + 0.5) / _SHIFTS) for number in range(_SHIFTS))
    games = (islice(cycle(inputs), shift, shift + _frames_allowed(score)) for shift in shifts)
    return fmean(ski_score(COURSES[score.details["course"]], game) for game in games)


class Ski(PeaksGame):
    """The Ski games of Cortical Peaks, which are played over UDP with the directions left, right, up and down."""

    name = SKI
    continuous = True
    directions = ("left", "right", "up")
    dead_zone_share = 0.6  # A false turn is soon undone, whereas a skier whose turn is missed glides off course.
    charted = MappingProxyType({"score": "Score"})

    def check_inputs(self, inputs: frozenset[str]) -> None:
        if not inputs & {"left", "right"}:
            raise UsageError(
                f"{self.name} needs a task that turns, but no task sends left or right.",
                "Map one with --actions TASK=right",
            )

    def inputs_for_frames(self, player: Player) -> InputsForFrame:
        return SkiPace(glides=glides(player))

    def follower(self, player: Player) -> Follower:
        return SkiFollower(player)

    def _scores(self, played: Played) -> Columns:
        scores = _last_scores(played.events)
        if not scores:
            return {}
        no_control_score = None
        if played.frames:
            no_control_score = fmean(_no_control_score(score, played.frames) for score in scores)
        return {
            "score": fmean(score.details["points"] for score in scores),
            "silent_score": fmean(map(_silent_score, scores)),
            "no_control_score": no_control_score,
            "ski_course": ",".join(dict.fromkeys(score.details["course"] for score in scores)),
            "goals_reached": fmean(bool(score.details.get("arrived")) for score in scores),
            "collisions": fmean(score.details["collisions"] for score in scores),
        }

    def outcome(self, figures: Columns) -> str:
        score = figures.get("score")
        if score is None:
            return ""
        chance = max(figures["silent_score"], figures["no_control_score"] or 0)
        return f"the pilot scored {score:.0f}; by luck it would be {chance:.0f}"

    def _score_sentence(self, events: Sequence[Event]) -> str:
        sentences = []
        for score in _last_scores(events):
            details = score.details
            goal = "at the goal" if details.get("arrived") else "short of the goal"
            sentences.append(
                f"On the {details['course']} course the score was {details['points']:.0f}, {goal} after "
                f"{details['elapsed_s']:.0f} s; silence scores {_silent_score(score):.0f}."
            )
        return " ".join(sentences)
