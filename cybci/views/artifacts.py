"""What the operator is told about muscles and eyes."""

from collections.abc import Sequence

from cybci.core.analysis.artifact_features import MUSCLE, ArtifactFeature
from cybci.core.analysis.readout import MUSCLE_BAND
from cybci.core.errors import listing
from cybci.core.training.cleaning import Survival

_TOO_LITTLE = 0.5


def artifact_warnings(found: Sequence[ArtifactFeature]) -> list[str]:
    muscle = [own for own in found if own.witness == MUSCLE]
    gate = [own for own in found if own.witness != MUSCLE]
    witnesses = (
        (muscle, "broadband muscle power ({}–{} Hz)".format(*MUSCLE_BAND), "jaw, neck and shoulders"),
        (gate, f"the gate's {listing(dict.fromkeys(own.witness for own in gate))}", "eyes and face"),
    )
    return [
        f"{listing(own.feature for own in group)} follow{'s' if len(group) == 1 else ''} {witness}, with r up to "
        f"{max(own.r for own in group):.2f} over the trials, and may be an artifact and not the brain. "
        f"Watch the pilot's {parts} in each task. --check-artifacts says how much accuracy survives cleaning."
        for group, witness, parts in witnesses
        if group
    ]


def survival_lines(found: Survival) -> list[str]:
    removed = f"Of {found.components} components, ICA removed {found.muscles} as muscle"
    removed += ". With no eye gate, eyes stay in." if found.eyes is None else f" and {found.eyes} as eyes."
    if found.accuracy is None:
        return ["no signal is left, so none of the accuracy survives", removed]
    if found.share is None:
        return [f"{found.accuracy:.1%} held out; there was no lead over chance to lose", removed]
    return [f"{found.accuracy:.1%} held out, so {found.share:.0%} of the lead over guessing survives", removed]


def survival_warnings(found: Survival) -> list[str]:
    if found.share is None or found.share >= _TOO_LITTLE:
        return []
    return [
        "Most of this accuracy goes with the artifacts, and the race rules allow only the brain. "
        "Ask the pilot to keep still in every task, and record the calibration again."
    ]
