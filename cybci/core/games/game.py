"""What cybci asks of a game. A game computes only: the sockets and clocks that serve it are in `live/`."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import NamedTuple, Protocol

from cybci.core.errors import UsageError
from cybci.core.games.view import View
from cybci.core.recording import Event, EventName, Finish, Frame
from cybci.core.types import Columns

Address = tuple[str, int]
Actions = Sequence[tuple[float, str]]
"""(t, action), in time order."""
SERVER_STEP_S = 0.02


class Player(NamedTuple):
    number: int = 1
    name: str = "cybci"
    """For a game that shows names."""
    may_spectate: bool = False
    """Whether the client may read what a game tells only its spectators."""


class LogEntry(NamedTuple):
    """A line of a game's log that means something."""

    time_s: float
    kind: str
    """`start`, `pause`, `resume`, `stop`; or for a player, `expected`, `input` or `finish`."""
    player: int | None = None
    action: str | None = None
    race_time_s: float | None = None


Report = bytes | LogEntry
"""What a game says apart from its answers: a packet to its `report_port`, or a line of its log."""


def ends_game(event: Event) -> bool:
    return event.name in (EventName.RACE_FINISH, EventName.GAME_FINISH) and event.value != Finish.ABANDONED


class GameLink(Protocol):
    """A game in play, built in or on the network. None of these calls waits, and none fails."""

    pauses_for: Sequence[str]
    """The causes for which a run in it may pause."""

    @property
    def view(self) -> View: ...

    def poll(self, t: float) -> list[Event]:
        """What happened in the game up to `t`, stamped with `t`."""

    def send(self, frame: Frame) -> None:
        """Called for every frame."""

    def neutral(self) -> None:
        """The frames have stopped, so nothing may stay held."""


class Client(ABC):
    """The pilot's side of a game's protocol. `now` is seconds on a wall clock, and `t` on the run's sample clock."""

    answers = False
    """Whether the game answers. If so, `heard` and `due` are called all the time, also between runs."""
    connected = False
    refused = False
    hears_any_port = False
    """Whether the game also speaks from other ports of its computer than the one that it listens on."""
    known_as = ""
    """The name that the game shows, if it shows one."""
    spectator: "Client | None" = None
    """A second client with a socket of its own, which only listens to the game for this one."""

    @property
    @abstractmethod
    def view(self) -> View: ...

    @abstractmethod
    def packets(self, frame: Frame) -> list[bytes]:
        """What this frame sends."""

    def heard(self, now: float, packet: bytes) -> list[bytes]:
        """The replies to a packet from the game's address, which may hold anything."""
        return []

    def due(self, now: float) -> list[bytes]:
        """The handshake and the heartbeats."""
        return []

    def neutral(self) -> list[bytes]:
        """The packets that let go of whatever the game still holds."""
        return []

    def farewell(self) -> list[bytes]:
        """The last packets, however the session ends. Asking for them changes nothing."""
        return []

    def poll(self, t: float, reports: Sequence[Report]) -> list[Event]:
        """What has happened in the game since the last call."""
        return []

    def begin_run(self) -> None:  # noqa: B027
        """The sample clock starts again at 0."""


@dataclass(frozen=True, kw_only=True)
class Practice:
    """The options of `cybci game`. A game takes those that it has a use for."""

    players: int
    bots: int
    bot_skill: float
    countdown_s: float
    axes: int
    report_to: Address | None


class Server(ABC):
    """The game's side, for `cybci game`. Its packets and its log lines gather until they are taken."""

    log_name = "gameLog"

    def __init__(self) -> None:
        self.outbox: list[tuple[bytes, Address]] = []
        self.log: list[str] = []

    @abstractmethod
    def start(self, seed: int) -> None:
        """A new race."""

    @abstractmethod
    def heard(self, now: float, packet: bytes, sender: Address) -> None: ...

    @abstractmethod
    def step(self, now: float) -> None:
        """Moves the game on by `SERVER_STEP_S`."""

    @property
    @abstractmethod
    def views(self) -> list[View]:
        """Each player's. The race ends when all are `over`."""

    @abstractmethod
    def finish(self) -> tuple[list[Columns], list[str]]:
        """Ends the race. Gives (a row of results for each player, warnings)."""


class Played(NamedTuple):
    """A recorded game, on a clock that stood still in pauses."""

    events: Sequence[Event]
    actions: Actions
    frames: Sequence[Frame]
    end_s: float
    drove: bool
    """False in a replay under another decoder, whose frames did not bring about these events."""
    drill: tuple[str, ...] = ()
    """The kinds of section, where the track had only some."""
    classes: tuple[str, ...] = ()
    """The decoder's classes, in the order of each frame's posteriors."""
    paradigm: str | None = None


class Game(ABC):
    """It takes either `actions`, one at a time, or if it is `continuous`, the levels of axes and buttons."""

    name: str
    port: int
    actions: tuple[str, ...] = ()
    """In the order in which classes and paradigms hand them out."""
    aliases: Mapping[str, str] = MappingProxyType({})
    """Other names for its actions, in lower case."""
    continuous = False
    directions: tuple[str, ...] = ()
    """Of a continuous game that takes only these inputs, and needs them all."""
    report_port: int | None = None
    charted: Mapping[str, str] = MappingProxyType({})
    """The columns of `figures` that the report draws, each with its title."""

    @abstractmethod
    def client(self, player: Player) -> Client: ...

    def built_in(self, seed: int, inputs: frozenset[str]) -> GameLink:
        """`inputs` are the directions and buttons that the pilot has."""
        raise UsageError(
            f"{self.name} is not built in.", f"Give its address: --rules {self.name} --game udp://HOST:{self.port}"
        )

    def server(self, practice: Practice) -> Server:
        raise UsageError(f"There is no practice game for {self.name}.", "Run its organisers' own game.")

    def figures(self, played: Played) -> Columns:
        """Its columns of `metrics`."""
        return {}

    def outcome(self, figures: Columns) -> str:
        """A run's `figures` as a clause for the pilot's family, as in "the pilot opened 5 doors"; or nothing."""
        return ""

    def summary(self, events: Sequence[Event]) -> str:
        """How a run went, in a sentence."""
        return ""

    def result(self, played: Played, best_s: float | None) -> tuple[str, ...]:
        """The same in a few lines for the pilot, whose best time before this run is given."""
        return ()
