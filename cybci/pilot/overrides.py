"""Lays the control options that the operator gave over a preset's or a decoder's settings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from cybci.core.analysis.performance import drill_in, paradigm_in
from cybci.core.control.actions import with_actions
from cybci.core.decoders.control_settings import RANGES, ControlName, ControlSettings, default_thresholds
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.gate_choice import GateChoice
from cybci.core.errors import CybciError
from cybci.core.games import GAMES
from cybci.core.games.game import Game
from cybci.core.parsing import by_class, parse_number
from cybci.core.recording import Header, Recording
from cybci.core.signal.frames import frame_ends
from cybci.core.signal.gates import GATES, GateSettings, gate_off_notice
from cybci.core.signal.gates.gate import Gate
from cybci.core.tuning.budget import Budget
from cybci.files.opening import open_run
from cybci.views.console import say, warn, warn_all

SETTINGS = ("integrator", "paradigm", *RANGES)
_OF_SPEED = ("integrator", "rejection", "omega", "psi", "phi", "chi", "smoothing", "average_s", "refractory_s")


@dataclass(frozen=True, kw_only=True)
class ControlOverrides:
    """What is None or absent stays as the preset or the decoder has it. Texts are as on the command line."""

    name: ControlName | None = None
    """Which of the decoder's controls the other options are laid over. None leaves that to the decoder."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """By the names in `SETTINGS`."""
    threshold: str | None = None
    actions: str | None = None
    gate: GateChoice = field(default_factory=GateChoice)
    gate_settings: GateSettings = field(default_factory=GateSettings)
    baseline: Recording | None = None
    freeze: bool | None = None

    def control(self, control: ControlSettings, classes: Sequence[str], game: Game | None = None) -> ControlSettings:
        changed = replace(control, **self.settings)
        thresholds = changed.thresholds
        if changed.integrator != control.integrator:  # Thresholds mean something else to another integrator.
            thresholds = default_thresholds(changed.integrator, len(classes))
        given = self._thresholds(classes)
        changed = replace(
            changed,
            thresholds=tuple(given.get(name, old) for name, old in zip(classes, thresholds, strict=True)),
        )
        if self.actions is not None:
            changed = with_actions(changed, self.actions, classes, game)
        changed.check(classes)
        return changed

    @property
    def given_for_speed(self) -> list[str]:
        """The settings that were given, among those that decide how soon a command comes."""
        return [*(["threshold"] if self.threshold else []), *(name for name in self.settings if name in _OF_SPEED)]

    def slots(self, slots: Sequence[int | None], classes: Sequence[str]) -> tuple[int | None, ...]:
        control = ControlSettings(slots=tuple(slots))
        return (control if self.actions is None else with_actions(control, self.actions, classes)).slots

    def _thresholds(self, classes: Sequence[str]) -> dict[str, float]:
        if self.threshold is None:
            return {}
        texts = by_class(self.threshold, "--threshold", "hands=0.7,feet=0.8", classes)
        return {name: parse_number(text, "--threshold", 0, 1) for name, text in texts.items()}

    def budget(self, max_false: float, classes: Sequence[str]) -> Budget:
        """For fitting the control: what was given stays as given."""
        return Budget(max_false, list(self.settings), [classes.index(name) for name in self._thresholds(classes)])

    def with_baseline(self, path: Path | None) -> "ControlOverrides":
        """Returns these overrides with the rest run at `path` as their baseline, if a path is given."""
        return replace(self, baseline=open_run(path).recording) if path else self

    def control_in_game(self, decoder: Decoder, game: Game, drill: Sequence[str] = ()) -> ControlSettings:
        """Returns the control settings for a new live run of this game, or of a drill of these kinds of section."""
        control = self.control(decoder.control_for(game), decoder.classes, game)
        return _control_for_drill(control, drill, game)

    def decoder_for_live_run(self, decoder: Decoder, control: ControlSettings, header: Header, name: str) -> Decoder:
        """Returns the decoder as it runs on a new run, under the settings that `control_in_game` gave.

        `name` stands for the decoder in messages.
        """
        return self._with_rest_baseline(replace(self._suited(decoder, header, name), control=control))

    def decoder_for_replay(self, decoder: Decoder, header: Header, name: str) -> Decoder:
        """Returns the decoder as it runs on a recorded run, in which each class keeps the action that it had then.

        `name` stands for the decoder in messages.
        """
        decoder = decoder.with_control_for(header, self.name)
        suited = self._suited(decoder, header, name)
        game = GAMES[header.game or decoder.game]
        if suited.control.slots != decoder.control_for(game).slots and self.actions is None:
            say(f"{header.name} was raced with other actions than the decoder's, so it is replayed with its own.")
        control = self.control(suited.control, suited.classes, game)
        if paradigm_in(header) in (None, "two"):  # Earlier releases recorded drills under any paradigm.
            control = _control_for_drill(control, drill_in(header), game)
        return self._with_rest_baseline(replace(suited, control=control))

    def _suited(self, decoder: Decoder, header: Header, name: str) -> Decoder:
        """Returns the decoder with the gates and the adaptation that were asked for, on this run's channels."""
        decoder = replace(self.with_adaptation(decoder), gates=self._gates(decoder, header))
        suited, notices = decoder.suited_to(header, name)
        warn_all(notices)
        return suited

    def _with_rest_baseline(self, decoder: Decoder) -> Decoder:
        return _rebased(decoder, self.baseline) if self.baseline else decoder

    def _gates(self, decoder: Decoder, header: Header) -> tuple[Gate, ...]:
        own = {gate.kind: gate for gate in decoder.gates}
        gates = []
        for kind in self.gate.kinds_or(list(own)):
            if gate := own.get(kind) or GATES[kind].default(header.channels, decoder.channels):
                gates.append(gate)
            else:
                warn(gate_off_notice(kind, header.name))
        in_use = [gate for gate in gates if set(gate.channels) <= set(header.channels)]
        given, _, notices = self.gate_settings.applied(in_use)
        warn_all(notices)
        return tuple(given.get(gate.kind, gate) for gate in gates)

    def with_adaptation(self, decoder: Decoder) -> Decoder:
        if self.freeze is None:
            return decoder
        if (model := decoder.model.frozen(self.freeze)) is None and not self.freeze:
            warn(f"A {decoder.preset} decoder never adapts, so --adapt changes nothing.")
        return replace(decoder, model=model or decoder.model)


def _control_for_drill(control: ControlSettings, drill: Sequence[str], game: Game) -> ControlSettings:
    """Returns settings that never send the third action, if this is a drill with no section that asks for it."""
    return replace(control, paradigm="two") if drill and game.actions[-1] not in drill else control


def warn_without_race_control(decoder: Decoder, name: str) -> None:
    if not decoder.race_controls:
        warn(f"{name} has no race control, so its only one is used. To give it one, see: cybci tune --thresholds")


def _rebased(decoder: Decoder, baseline: Recording) -> Decoder:
    if not len(frame_ends(baseline)):
        raise CybciError(
            f"The baseline {baseline.header.name} is shorter than one 1 s window.", "Record one with: cybci record"
        )
    if (model := decoder.model.rebased(baseline)) is None:
        warn(
            f"This {decoder.preset} decoder was not trained on a rest baseline, so {baseline.header.name} is not used."
        )
    return replace(decoder, model=model or decoder.model)
