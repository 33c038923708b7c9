"""The interface between cybci and a game.

To add a game, subclass `Game`. To play it over UDP, give it a `Client`, which turns decoder output frames into packets,
and packets into events. To play it inside cybci, give it a `GameLink`. To host it with `cybci game`, give it a
`Server`.

These classes only compute. The sockets and the clocks that serve them are in `live/`.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import NamedTuple, Protocol

from cybci.core.errors import UsageError, listing
from cybci.core.games.view import View
from cybci.core.recording import Event, EventName, Finish, Frame
from cybci.core.types import Columns

Address = tuple[str, int]
"""A network address, as (host, port)."""
Actions = Sequence[tuple[float, str]]
"""The actions that were sent to a game, as (seconds, action) pairs in time order."""
SERVER_STEP_S = 0.02
"""The seconds of game time by which each call of `Server.step` advances a game."""


class Player(NamedTuple):
    """Who the pilot is in a game on the network."""

    number: int = 1
    """The pilot's number among the game's players, from 1."""
    name: str = "cybci"
    """The pilot's name, for a game that shows names."""
    may_spectate: bool = False
    """Whether the client may read the game's state as a spectator, to label and score the run.

    It may not in a competition.
    """
    inputs: frozenset[str] = frozenset()
    """The directions and buttons that the pilot's tasks can send, in a continuous game."""


class LogEntry(NamedTuple):
    """A line of a game's log that reports something about a race."""

    time_s: float
    """The time of this line of a game's log, in seconds on the log's clock."""
    kind: str
    """What this line of a game's log reports.

    For the whole race that is `start`, `pause`, `resume` or `stop`. For one player it is `expected` (the game asks for
    an action), `input` (it received one) or `finish`.
    """
    player: int | None = None
    """The number of the player whom this log line is about, or None if it is about the whole race."""
    action: str | None = None
    """The action that this log line says the game expects or has received, or None if it names none."""
    race_time_s: float | None = None
    """The player's race time, in a log line that reports a finish."""


Report = bytes | LogEntry
"""A message in which a game reports on a race unasked: a packet to its `report_port`, or a line of its log."""


def ends_game(event: Event) -> bool:
    """Returns whether an event marks the end of a race or a game that was not abandoned."""
    return event.name in (EventName.RACE_FINISH, EventName.GAME_FINISH) and event.value != Finish.ABANDONED


class GameLink(Protocol):
    """A game that is being played, whether it is built in or on the network.

    At each step of a run, cybci calls `poll`, and then `send` if there is a new decoder output frame. These calls are
    made in the live loop, so none may wait or raise an exception.
    """

    pauses_for: Sequence[str]
    """The causes, among `PAUSE_CAUSES`, for which a run of this game may pause.

    The causes are the operator's key, and the loss of the pilot's display window or of the amplifier's signal. A game
    that stands still while it is not polled can allow them all.
    """

    @property
    def view(self) -> View:
        """The game as the pilot's screen should show it now."""

    def poll(self, t: float) -> list[Event]:
        """Advances the game to `t`, in seconds on the run's sample clock, and returns the events since the last call.

        Each event is stamped with `t`, and goes into the run's journal. A `GAME_FINISH` event ends the run.
        """

    def send(self, frame: Frame) -> None:
        """Passes one decoder output frame (the result for one EEG window) to the game.

        It is called for every frame, whether or not the frame has an action. A game of actions reads `frame.action`,
        and a continuous game reads `frame.axes` and `frame.buttons`.
        """

    def neutral(self) -> None:
        """Releases every axis and button. It is called when the decoder's output stops, as in a pause."""


class Client(ABC):
    """The pilot's side of a game's UDP protocol. It only makes and reads packets, which cybci sends and receives.

    A subclass must define `view` and `packets`. For a game that replies, it also sets `answers`, defines `heard` and
    `due`, and keeps `connected` up to date. One client may serve several runs, and its methods are never called
    concurrently.

    In the methods, `now` is seconds on a monotonic wall clock, and `t` is seconds on the run's sample clock. A method
    that returns packets may return an empty list.
    """

    answers = False
    """Whether the game replies to the client.

    If so, the client's `heard` and `due` are called continually, even between runs.
    """
    connected = False
    """Whether the game has accepted the client and still answers. It matters only if `answers` is set."""
    refused = False
    """Whether the game has refused the connection, as when it already has another client."""
    hears_any_port = False
    """Whether to accept packets from any port of the game's computer, and not only from the game's own port."""
    known_as = ""
    """The name under which the game shows the pilot, or an empty string if it shows none."""
    spectator: "Client | None" = None
    """An optional second client, with its own socket, which receives the game's state for the pilot's client.

    Only its `heard` and `due` are called.
    """

    @property
    @abstractmethod
    def view(self) -> View:
        """The game as the pilot's screen should show it now."""

    @abstractmethod
    def packets(self, frame: Frame) -> list[bytes]:
        """Returns the packets to send to the game for one decoder output frame.

        It is called for every frame, whether or not the frame has an action.
        """

    def heard(self, now: float, packet: bytes) -> list[bytes]:
        """Takes a packet that came from the game's address at `now`, and returns the packets to send in reply.

        The packet may hold any bytes, so a malformed one must be ignored without an exception.
        """
        return []

    def due(self, now: float) -> list[bytes]:
        """Returns the packets to send to the game at `now` whatever the pilot does, such as a handshake or a ping."""
        return []

    def neutral(self) -> list[bytes]:
        """Returns the packets that release every axis and button that the game still holds.

        It is called when the decoder's output stops, and may be called again and again until the output resumes.
        """
        return []

    def farewell(self) -> list[bytes]:
        """Returns the last packets to send when the connection closes, for whatever reason.

        It must not change the client's state, because cybci also calls it in advance, to have the packets ready in case
        of a crash.
        """
        return []

    def poll(self, t: float, reports: Sequence[Report]) -> list[Event]:
        """Returns the events in the game since the last call, stamped with `t`, for the run's journal.

        `reports` are the packets that have come to the game's `report_port` meanwhile, or the new lines of its log.
        """
        return []

    def begin_run(self) -> None:  # noqa: B027
        """Prepares for a new run, whose sample clock starts again at 0. The connection stays as it is."""


@dataclass(frozen=True, kw_only=True)
class Practice:
    """The options of `cybci game`, which hosts a practice game. A game may ignore those that do not apply to it."""

    players: int
    """The number of players whose commands come over the network."""
    bots: int
    """The number of opponents that the computer plays."""
    bot_skill: float
    """How well the bots play, from 0 (they guess) to 1 (they are quick and right)."""
    countdown_s: float
    axes: int
    """The number of axes in a continuous (joystick-like) game, 1 or 2."""
    report_to: Address | None
    """The address to which the practice game sends its reports on the race's progress, or None if it sends none."""


class Server(ABC):
    """The game's side of a protocol, which `cybci game` runs as a practice game.

    For each race cybci calls `start`, then `step` until all `views` are over or the operator stops it, and then
    `finish`. Between steps it passes each packet that arrives to `heard`. In the methods, `now` is seconds on a
    monotonic wall clock.
    """

    log_name = "gameLog"
    """The word with which the name of the practice game's log file is built, such as `raceLog`."""

    def __init__(self) -> None:
        self.outbox: list[tuple[bytes, Address]] = []
        """The (packet, address) pairs that wait to be sent. cybci sends them and empties the list."""
        self.log: list[str] = []
        """The lines that wait to be logged. cybci writes them with their time and empties the list."""

    @abstractmethod
    def start(self, seed: int) -> None:
        """Sets up a new race. The same `seed` should give the same track or targets."""

    @abstractmethod
    def heard(self, now: float, packet: bytes, sender: Address) -> None:
        """Takes a packet that came from `sender` at `now`. It may hold any bytes, and any reply goes in `outbox`."""

    @abstractmethod
    def step(self, now: float) -> None:
        """Advances the game by `SERVER_STEP_S` seconds of game time."""

    @property
    @abstractmethod
    def views(self) -> list[View]:
        """The game as each player sees it. The race ends when the state of every view is `over`."""

    @abstractmethod
    def finish(self) -> tuple[list[Columns], list[str]]:
        """Ends the race, and returns a row of results for each player and a list of warnings for the operator."""


class Played(NamedTuple):
    """The record of one run of a game, from which its performance figures and results are computed.

    Its times are in seconds, on a clock that stood still while the run was paused.
    """

    events: Sequence[Event]
    """The run's events, in time order."""
    actions: Actions
    """The (time, action) of each action that the pilot sent."""
    frames: Sequence[Frame]
    """The decoder's output frames, 16 a second.

    There are none if this record of a run comes from a game's log alone.
    """
    end_s: float
    """The time at which this record of a run ends, in seconds without pauses."""
    drove: bool
    """Whether the decoder output frames and the actions in this record are the ones that really drove the game.

    It is False in a replay under another decoder, where the events are those of the original run.
    """
    drill: tuple[str, ...] = ()
    """The kinds of track section in a drill (a practice race on only some kinds), or empty for a whole race.

    The word `short` follows them if the drill's track has half the usual length.
    """
    classes: tuple[str, ...] = ()
    """The decoder's classes, in the order of the class probabilities in each of its output frames."""
    paradigm: str | None = None
    """The name of the paradigm (the rule that mapped the decoder's commands to game actions), or None if unknown."""


class Game(ABC):
    """A game: its inputs, the ways to play it, and how a run of it is scored.

    A game takes either `actions`, one at a time, or, if it is `continuous`, the levels of axes and buttons. A subclass
    must set `name` and `port`, and define `client`. cybci makes one instance, with no arguments, and uses it for all
    runs. So the state of a run belongs in the game's `Client` or `GameLink`.
    """

    name: str
    """The game's name in options and in journals, in lower case. A plugin's entry point must have the same name."""
    port: int
    """The UDP port on which the game listens, unless the operator gives another."""
    actions: tuple[str, ...] = ()
    """The names of the game's actions, in the order in which they are assigned to classes by default.

    A two-class decoder can also send the third of these, under a paradigm such as two commands in quick succession.
    """
    aliases: Mapping[str, str] = MappingProxyType({})
    """Other names that the operator may type for actions. It maps each, in lower case, to the action."""
    continuous = False
    """Whether the game takes joystick axes and buttons with every decoder output frame, in place of single actions."""
    directions: tuple[str, ...] = ()
    """The directions, such as `up` and `down`, that the pilot's tasks send by default in a game steered by axes.

    The tuple is empty for a game that takes any directions and buttons.
    """
    dead_zone_share = 1.0
    """The share of the decoder's fitted dead zone that a continuous game uses, unless the operator gives another."""
    report_port: int | None = None
    """The UDP port on the pilot's computer to which the game sends progress reports, or None if none are sent."""
    charted: Mapping[str, str] = MappingProxyType({})
    """The columns of `figures` that are charted in the report on a pilot's progress, each with its chart's title."""

    @abstractmethod
    def client(self, player: Player) -> Client:
        """Returns a new client that plays this game over UDP as `player`.

        It is also called just to check the options, so it may raise a UsageError, and should have no side effects.
        """

    def check_inputs(self, inputs: frozenset[str]) -> None:
        """Raises a UsageError if a pilot who can send only these directions and buttons cannot play the game.

        By default, the pilot needs all of the game's `directions`.
        """
        missing = [name for name in self.directions if name not in inputs]
        if missing:
            raise UsageError(
                f"{self.name} needs {listing(self.directions)}, but no task sends {listing(missing)}.",
                f"Map them with --actions. One task can take them in turn: --actions TASK={'/'.join(self.directions)}",
            )

    def built_in(self, seed: int, inputs: frozenset[str]) -> GameLink:
        """Returns a new game that runs inside cybci.

        By default it raises a UsageError, as the game is not built in. The same `seed` should give the same game.
        `inputs` are the directions and buttons that the pilot can send.
        """
        raise UsageError(
            f"{self.name} is not built in.", f"Give its address: --rules {self.name} --game udp://HOST:{self.port}"
        )

    def server(self, practice: Practice) -> Server:
        """Returns a practice game for `cybci game` to host. By default it raises a UsageError, as there is none."""
        raise UsageError(f"There is no practice game for {self.name}.", "Run its organisers' own game.")

    def figures(self, played: Played) -> Columns:
        """Returns the game's own performance figures for a run, by column name, for the table of `cybci metrics`.

        A figure that is not known should be None, as the score is when `played.drove` is False.
        """
        return {}

    def outcome(self, figures: Columns) -> str:
        """Returns a run's `figures` as a clause for the pilot's family, such as "the pilot opened 5 doors".

        The report on the pilot's progress puts the clause into a sentence, or says nothing if it is empty.
        """
        return ""

    def summary(self, events: Sequence[Event]) -> str:
        """Returns a sentence that tells the operator how a run with these events went, or an empty string."""
        return ""

    def warnings(self, events: Sequence[Event]) -> list[str]:
        """Returns the warnings for the operator after a run with these events."""
        return []

    def result(self, played: Played, best_s: float | None) -> tuple[str, ...]:
        """Returns a few lines for the pilot's screen that say how a run went, or no lines.

        `best_s` is the pilot's best race time before this run, or None if there is none.
        """
        return ()
