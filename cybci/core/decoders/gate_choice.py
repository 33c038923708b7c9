"""The artifact gates that `--gate` asks for."""

from collections.abc import Sequence
from dataclasses import dataclass

from cybci.core.decoders.presets import PRESETS, Preset
from cybci.core.errors import UsageError, suggestion
from cybci.core.signal.gates import GATES


@dataclass(frozen=True)
class GateChoice:
    """The artifact gates that the option `--gate` asks for. The default instance means that it was not given."""

    text: str | None = None
    """The `--gate` value as typed. A decoder stores it, so that the pilot's later decoders get the same gates."""
    kinds: tuple[str, ...] | None = None
    """The kinds of artifact gate that `--gate` asks for, or None to keep those of the preset or the decoder."""
    preset: Preset | None = None
    """The first preset that `--gate` names as shorthand for that preset's artifact gates, or None if it names none."""

    @classmethod
    def parse(cls, text: str | None) -> "GateChoice":
        """Parses a comma-separated list of artifact gates, in which a preset stands for its gates, `none` for none."""
        if text is None:
            return cls()
        names = [name.strip().lower() for name in text.split(",")]
        kinds: list[str] = []
        for name in names:
            if name in PRESETS:
                kinds += PRESETS[name].gates
            elif name in GATES:
                kinds.append(name)
            elif name != "none":
                raise UsageError(f"There is no gate named {name}.", suggestion(name, ["none", *GATES]))
        preset = next((PRESETS[name] for name in names if name in PRESETS), None)
        return cls(text, tuple(dict.fromkeys(kinds)), preset)

    def kinds_or(self, default: Sequence[str] = ()) -> tuple[str, ...]:
        """Returns the kinds of artifact gate that `--gate` asks for, or `default` if that option was not given."""
        return tuple(default) if self.kinds is None else self.kinds

    def holds_briefly(self, default: Preset) -> bool:
        """Returns whether the artifact gates should block only briefly after an artifact, and not as in their papers.

        The preset that `--gate` names decides this, or the preset `default` if it names none.
        """
        return (self.preset or default).brief_gates
