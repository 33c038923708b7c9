"""The options that adapt a race for practice.

They add drills of chosen track sections, opponents, a display of the decoder's evidence, and a crowd's noise.
"""

import random
from dataclasses import dataclass
from typing import Annotated

import typer

from cybci.core.errors import UsageError
from cybci.core.games.game import Game, GameLink, Played
from cybci.core.games.track.bots import bots_on
from cybci.core.games.track.builtin import ARENA_WAIT_S, COUNTDOWN_S, BuiltInGame
from cybci.core.games.track.game import TrackGame
from cybci.core.games.track.results import ghost_of
from cybci.core.games.track.rules import LIMIT_S, LONGEST_RACE_S, SHORT
from cybci.core.games.view import IDLE
from cybci.core.types import Json
from cybci.options.defaults import origin_of

BotSkillOption = Annotated[
    float, typer.Option("--bot-skill", metavar="X", min=0, max=1, help="0 guesses slowly; 1 is quick and right.")
]
LimitOption = Annotated[
    float,
    typer.Option(
        "--limit",
        metavar="SECONDS",
        min=10,
        max=LONGEST_RACE_S,
        help="The built-in track's time limit. A time over the competition's is marked so.",
    ),
]
_MOST_BOTS = 3
"""The number of computer opponents that the road on the pilot's screen has room for."""


@dataclass(frozen=True)
class PracticeOptions:
    """The options of `cybci race` that adapt a race for practice."""

    evidence: Annotated[
        bool, typer.Option("--evidence/--no-evidence", help="Show the pilot the evidence and the gate.")
    ] = False
    sections: Annotated[
        str | None,
        typer.Option("--sections", metavar="LIST", help="A drill of only these kinds, as in headlight,idle."),
    ] = None
    short: Annotated[bool, typer.Option("--short", help="A drill on a track of half the length.")] = False
    bots: Annotated[
        int, typer.Option("--bots", metavar="N", min=0, max=4, help="Opponents; the road has room for 3.")
    ] = 0
    bot_skill: BotSkillOption = 0.7
    ghost: Annotated[bool, typer.Option("--ghost/--no-ghost", help="Show the pilot's best race on the road.")] = True
    crowd: Annotated[
        bool, typer.Option("--crowd/--no-crowd", help="An arena's noise, with a wait and a countdown.")
    ] = False
    limit_s: LimitOption = LIMIT_S
    goal_s: Annotated[
        float | None,
        typer.Option(
            "--goal",
            metavar="SECONDS",
            min=10,
            max=LONGEST_RACE_S,
            help="A time for the pilot to beat on a track. Unlike --limit, it does not end the race.",
        ),
    ] = None

    def check_times(self, game: Game, *, is_built_in: bool) -> None:
        """Raises an error if `--limit` or `--goal` was typed for a game that has no use for it.

        A time from cybci.toml or an environment variable raises no error, since it is meant for the pilot's other
        races.
        """
        if self.goal_s and not isinstance(game, TrackGame) and not origin_of("goal"):
            raise UsageError(f"--goal is a time on a track, and {game.name} has none.", "Leave it out.")
        takes_limit = is_built_in and isinstance(game, TrackGame)
        if self.limit_s != LIMIT_S and not takes_limit and not origin_of("limit"):
            raise UsageError(
                "--limit needs a track that cybci lays itself: any other game keeps its own time.",
                "Use --game braindriver or brainrunners, or end the run with --seconds.",
            )

    def drill(self, game: Game, *, is_built_in: bool) -> tuple[str, ...]:
        """Returns the drill that `--sections` and `--short` ask for, or an empty tuple for a whole race."""
        if self.sections is None and not self.short:
            return ()
        if not (is_built_in and isinstance(game, TrackGame)):
            flag = "--short" if self.sections is None else "--sections"
            raise UsageError(f"{flag} needs a track that cybci lays itself.", "Use --game braindriver or brainrunners.")
        kinds = () if self.sections is None else game.drill_of(self.sections.split(","))
        if self.short:
            return *(kinds or (*game.actions, IDLE)), SHORT
        return kinds

    def details(self, drill: tuple[str, ...]) -> Json:
        """Returns the entries for a run's header that record these practice options.

        `drill` holds the kinds of track section that are practised, and is empty for a whole race.
        """
        details: Json = {"evidence": self.evidence, "crowd": self.crowd}
        if drill:
            details["drill"] = ",".join(drill)
        if self.goal_s:
            details["goal_s"] = self.goal_s
        return details

    def built_in(
        self, game: Game, seed: int, inputs: frozenset[str], drill: tuple[str, ...], best: Played | None
    ) -> GameLink:
        """Returns the built-in game for one run, with its track and opponents drawn from `seed`.

        `inputs` are the directions and buttons that the pilot can send. `best` is the pilot's best race, which is
        replayed as a ghost opponent, except in a `drill` (a practice race on only some kinds of section).
        """
        if not isinstance(game, TrackGame):
            return game.built_in(seed, inputs)
        track = game.track(seed, drill)
        opponents = bots_on(game, track, min(self.bots, _MOST_BOTS), self.bot_skill, seed)
        if self.ghost and best and not drill:
            ghost = ghost_of(best, game)
            if ghost:
                opponents.append(ghost)
        start_s: float = COUNTDOWN_S
        if self.crowd:  # In an arena, the pilot does not know how long the wait for the start will be.
            start_s = random.Random(seed).randint(*ARENA_WAIT_S)
        return BuiltInGame(
            game, track, limit_s=self.limit_s, opponents=opponents, is_drill=bool(drill), start_s=start_s
        )
