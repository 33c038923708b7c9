"""Writes the methods paragraph of a paper from what the runs and the decoders record, and from nothing else.

What they do not record is left as a note in square brackets, for the authors to fill in.
"""

import platform
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from importlib import metadata
from typing import NamedTuple

from cybci import __version__
from cybci.core.analysis.history import History
from cybci.core.analysis.shuffling import SHUFFLES
from cybci.core.analysis.trend import END_RUNS, END_SESSIONS
from cybci.core.decoders.control_settings import PARAMETERS
from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import counted, listing
from cybci.core.history import prefilter_of
from cybci.core.limits import MAX_CHANNELS
from cybci.core.recording import Header
from cybci.core.signal.frames import FRAME_RATE

_REFERENCES = {
    "Gramfort et al. 2013": "Gramfort A, et al. (2013). MEG and EEG data analysis with MNE-Python. "
    "Frontiers in Neuroscience 7:267. doi:10.3389/fnins.2013.00267",
    "Perdikis et al. 2018": "Perdikis S, Tonin L, Saeedi S, Schneider C, Millán JdR (2018). The Cybathlon BCI race: "
    "Successful longitudinal mutual learning with two tetraplegic users. PLoS Biology. "
    "doi:10.1371/journal.pbio.2003787",
    "Statthaler et al. 2017": "Statthaler K, et al. (2017). Cybathlon experiences of the Graz BCI racing team Mirage91 "
    "in the brain-computer interface discipline. Journal of NeuroEngineering and Rehabilitation 14:129. "
    "doi:10.1186/s12984-017-0344-9",
    "Tortora et al. 2022": "Tortora S, et al. (2022). Neural correlates of user learning during long-term BCI training "
    "for the Cybathlon competition. Journal of NeuroEngineering and Rehabilitation 19:69. "
    "doi:10.1186/s12984-022-01047-x",
    "Turi et al. 2021": "Turi F, Clerc M, Papadopoulo T (2021). Long multi-stage training for a motor-impaired user in "
    "a BCI competition. Frontiers in Human Neuroscience 15. doi:10.3389/fnhum.2021.647908",
}
"""Each source that the paragraph may cite, by the words that cite it."""
_MODELS = {
    "gaussian": "a Gaussian classifier of the log power at selected channels and frequencies after a Laplacian "
    "(Perdikis et al. 2018; Tortora et al. 2022)",
    "csp": "common spatial patterns with shrinkage linear discriminant analysis (Statthaler et al. 2017)",
    "band-power": "shrinkage linear discriminant analysis of log band power (Turi et al. 2021)",
    "tangent": "ridge linear discriminant analysis in the Riemannian tangent space",
    "estimator": "the authors' own model",
}
_GATES = {
    "eog": "a gate on the horizontal and vertical EOG (Tortora et al. 2022)",
    "eog3": "a gate on three EOG electrodes (Perdikis et al. 2018)",
    "blink": "a gate on blinks (Statthaler et al. 2017)",
    "ar": "a gate on the error of an autoregressive model (Statthaler et al. 2017)",
    "emg": "a gate on the EMG (Turi et al. 2021)",
    "muscle": "a gate on the rise of muscle power in the EEG",
}
_INTEGRATORS = {
    "dynamic": "a dynamical system (Tortora et al. 2022)",
    "exponential": "exponential smoothing (Perdikis et al. 2018)",
    "average": "a moving average",
    "separate": "exponential smoothing of each task's own evidence",
}
_PARADIGMS = {
    "sequence": "two different commands in quick succession sent the game's third action",
    "direct": "each task sent one action",
    "two": "only two actions were sent",
    "timeout": "a time without a command sent the game's third action",
}
_SETTING_NAMES = {"omega": "ω", "psi": "ψ", "phi": "φ", "chi": "χ", "average_s": "seconds", "smoothing": "factor"}
_SOURCES = {
    "gusbamp": "recorded with a g.USBamp (g.tec)",
    "sim": "SIMULATED, and is no person's",
    "splice": "SIMULATED by cutting and joining recorded trials",
    "file": "played back from a file",
    "import": "imported from other software's files [name the amplifier and any filters that those do not record]",
}
_LIBRARIES = {"numpy": "NumPy", "scipy": "SciPy", "matplotlib": "Matplotlib", "mne": "MNE-Python"}


class Recorded(NamedTuple):
    """What one pilot's files record about the methods. A table of runs has only the history."""

    history: History
    headers: Sequence[Header] = ()
    decoders: Sequence[Decoder] = ()
    """Each decoder as it was in its last run under each of its controls."""
    scoring_decoder: Decoder | None = None
    """The decoder that scored, afterwards, the runs that were recorded without one."""
    gates: tuple[str, ...] = ()
    """The kinds of artifact gate that were applied to the runs that had no decoder."""


def methods_text(pilots: Sequence[Recorded]) -> str:
    """Returns the methods paragraph for one pilot or a study, followed by the references that it cites."""
    headers = [header for pilot in pilots for header in pilot.headers]
    decoders = [decoder for pilot in pilots for decoder in pilot.decoders]
    scoring = [pilot.scoring_decoder for pilot in pilots if pilot.scoring_decoder]
    sentences = [
        _runs_sentence([pilot.history for pilot in pilots]),
        *_recording_sentences(headers),
        *_model_sentences(decoders, "was decoded live"),
        *_gate_sentences(decoders),
        *_control_sentences(decoders),
        *_model_sentences(scoring, "of the runs that had no decoder was decoded afterwards"),
        *_metric_sentences(pilots),
        *_statistics_sentences([pilot.history for pilot in pilots]),
        _software_sentence(headers, [*decoders, *scoring]),
    ]
    paragraph = " ".join(dict.fromkeys(sentences))
    references = [reference for words, reference in _REFERENCES.items() if words in paragraph]
    return "\n\n".join([paragraph, "References", *references]) + "\n"


def _span(values: Iterable[float]) -> str:
    """Returns the one value of a setting, or its range, as in "0.6" or "0.4 to 0.7"."""
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(f"{value:.3g}" for value in (ordered[0], ordered[-1])))


def _runs_sentence(histories: Sequence[History]) -> str:
    kinds = Counter(row.kind for history in histories for row in history.rows)
    runs = listing(counted(count, f"{kind} run".strip()) for kind, count in kinds.items())
    sessions = _span(len(set(history.days)) for history in histories)
    each = " each" if len(histories) > 1 else ""
    pilots = counted(len(histories), "pilot", simulated=any(history.is_simulated for history in histories))
    return f"The data are {runs} of {pilots}, in {sessions} {'session' if sessions == '1' else 'sessions'}{each}."


def _source_in_words(header: Header) -> str:
    """Returns how a run's EEG was obtained, without any name of a file or stream, or serial number."""
    kind, _, name = str(header.details.get("source")).partition(":")
    if kind == "brainflow":
        words = f"recorded with BrainFlow's board {name}"
    elif kind == "lsl":
        words = "recorded through Lab Streaming Layer [name the amplifier]"
    else:
        words = _SOURCES.get(kind, "recorded [name the amplifier]")
    filters = header.details.get("filters")
    if isinstance(filters, dict) and "band_hz" in filters:
        low, high = filters["band_hz"]
        words += f", with a band-pass of {low:g}–{high:g} Hz"
        if filters.get("notch_hz"):
            words += f" and a notch at {filters['notch_hz']:g} Hz"
    if any(prefilter_of(header)):
        words += f", after filters that the files state as {prefilter_of(header).text}"
    return words


def _recording_sentences(headers: Sequence[Header]) -> Iterator[str]:
    """Yields a sentence for each combination of amplifier, sampling rate and channels, and one on the mental tasks."""
    setups = Counter((_source_in_words(run), run.rate, run.electrodes) for run in headers if run.electrodes)
    for (source, rate, electrodes), count in setups.items():
        subject = "The EEG" if len(setups) == 1 else f"The EEG of {counted(count, 'run')}"
        names = listing(electrodes, most=MAX_CHANNELS)
        yield f"{subject} was {source}. It had {counted(len(electrodes), 'electrode')} ({names}) at {rate:g} Hz."
    if setups:
        yield "[Name the reference and the ground, which the runs do not record.]"
    tasks = dict.fromkeys(" / ".join(header.classes) for header in headers if header.classes)
    if tasks:
        yield f"The cued classes were {'; '.join(tasks)}."


def _model_sentences(decoders: Sequence[Decoder], how: str) -> Iterator[str]:
    """Yields a sentence on each kind of model among these decoders. `how` says how the EEG was decoded."""
    by_kind: dict[tuple[str, str], dict[str, Decoder]] = {}
    for decoder in decoders:
        by_kind.setdefault((decoder.preset, decoder.recipe.model), {})[decoder.id] = decoder
    for (preset, kind), distinct in by_kind.items():
        models = [decoder.model for decoder in distinct.values()]
        selected = [len(model.selected_features.features) for model in models if model.selected_features]
        reads = f"{_span(selected)} features" if selected else "; ".join(dict.fromkeys(m.describe() for m in models))
        channels = _span(len(decoder.channels) for decoder in distinct.values())
        yield (
            f"The EEG {how} from 1 s windows, {FRAME_RATE} times a second, by {_MODELS.get(kind, kind)}, which read "
            f"{reads} of {channels} channels (cybci's preset {preset}; {counted(len(distinct), 'decoder')})."
        )


def _gate_sentences(decoders: Sequence[Decoder]) -> Iterator[str]:
    """Yields a sentence on each kind of artifact gate, and one on any decoders that had none."""
    gates = [gate for decoder in decoders for gate in decoder.gates]
    for kind in dict.fromkeys(gate.kind for gate in gates):
        same = [gate for gate in gates if gate.kind == kind]
        yield (
            f"Artifacts were detected by {_GATES.get(kind, kind)}, which blocked commands for "
            f"{_span(gate.hold_s for gate in same)} s at {_span(gate.threshold for gate in same)} {same[0].unit}."
        )
    ungated = {decoder.id for decoder in decoders if not decoder.gates}
    if ungated:
        yield f"No artifact gate was used with {counted(len(ungated), 'decoder')}."


def _control_sentences(decoders: Sequence[Decoder]) -> Iterator[str]:
    """Yields a sentence on each combination of integrator and paradigm, for the quiet and for the race control."""
    groups: dict[tuple[str, str, str], list[Decoder]] = {}
    for decoder in decoders:
        key = (decoder.control_name, decoder.control.integrator, decoder.control.paradigm)
        groups.setdefault(key, []).append(decoder)
    for (name, integrator, paradigm), members in groups.items():
        controls = [decoder.control for decoder in members]
        settings = listing(
            f"{_SETTING_NAMES[setting]} = {_span(getattr(control, setting) for control in controls)}"
            for setting in PARAMETERS[integrator]
        )
        rejection = ""
        if any(control.rejection for control in controls):
            rejection = f"outputs under a probability of {_span(c.rejection for c in controls)} were rejected, and "
        third_action = _PARADIGMS[paradigm]
        if paradigm == "sequence":
            third_action += f" (within {_span(control.sequence_s for control in controls)} s)"
        thresholds = _span(threshold for control in controls for threshold in control.thresholds)
        yield (
            f"Under the {name} control settings, as they were in each decoder's last run, {rejection}evidence was "
            f"accumulated by {_INTEGRATORS[integrator]}, with {settings}. A command was sent at an evidence of "
            f"{thresholds}, and none for {_span(control.refractory_s for control in controls)} s after it; "
            f"{third_action}."
        )


def _metric_sentences(pilots: Sequence[Recorded]) -> Iterator[str]:
    """Yields the sentences on the Fisher scores and the class distances, if any run has them."""
    bands = dict.fromkeys(pilot.history.bands for pilot in pilots if pilot.history.bands)
    if not bands:
        return
    in_words = " or ".join(f"{pair.in_words('mu')} and {pair.in_words('beta')}" for pair in bands if pair)
    yield (
        "Learning was measured by the Fisher score of the log power (Welch's method, after a Laplacian; Perdikis et "
        "al. 2018), and by the between-class and within-class distances in the channels' and the Riemann domain "
        f"(Tortora et al. 2022), in {in_words}. Their chance levels came from {SHUFFLES} shuffles of the trials."
    )
    if any(not header.decoded_by for pilot in pilots for header in pilot.headers):
        gates = dict.fromkeys(_GATES[kind] for pilot in pilots for kind in pilot.gates)
        cleaning = f"were cleaned by {listing(gates)}" if gates else "were not cleaned of artifacts"
        yield f"For these measures, the runs that had no decoder {cleaning}."
    changed = [row for pilot in pilots for row in pilot.history.rows if row.figures.get("gain", 1) != 1]
    if changed:
        fate = "divided out of" if changed[0].figures.get("gain_removed") else "left in"
        yield f"A change of gain in {counted(len(changed), 'run')} was {fate} the within-class distance."


def _statistics_sentences(histories: Sequence[History]) -> Iterator[str]:
    """Yields the sentences on the tests, and on which runs counted in them."""
    for history in histories:
        counting = history.counting
        weights = "runs weighted by their trials" if counting.by_trials else "all runs weighted equally"
        yield (
            f"Training effects were tested by Pearson's r against the run index, with {weights}, and by comparing up "
            f"to {END_RUNS} first and last runs (Tortora et al. 2022) or up to {END_SESSIONS} first and last sessions "
            "(Perdikis et al. 2018) with two-sided Wilcoxon rank-sum tests."
        )
        if history.periods.any():
            yield (
                f"A break of {history.break_days} days or more began a new period of training, and the periods' first "
                "and last runs were compared by Kruskal-Wallis and Tukey-Kramer tests."
            )
        if counting.kinds:
            yield f"Only runs of these kinds were counted: {listing(counting.kinds)}."
        if history.race_times.unfinished.any():
            yield f"An unfinished race {'was left out' if counting.omits_unfinished else 'counted as its time limit'}."
        if any(row.in_training for row in history.rows):
            fate = "counted" if counting.keeps_training_runs else "left out"
            yield f"A decoder's scores on the runs that trained it were {fate}."
    if len(histories) > 1:
        yield "The group's trend was tested by a two-sided one-sample t-test of the pilots' least-squares slopes."
    yield "No correction was made for the number of measures."


def _software_sentence(headers: Sequence[Header], decoders: Sequence[Decoder]) -> str:
    """Returns the sentence with the versions of the programs that recorded, trained and analysed."""
    libraries = [f"{name} {metadata.version(package)}" for package, name in _LIBRARIES.items()]
    sentence = (
        f"The analysis used cybci {__version__} with Python {platform.python_version()}, {listing(libraries)} "
        "(Gramfort et al. 2013)."
    )
    versions = {
        "runs were stored": [header.details.get("cybci_version") for header in headers],
        "decoders were trained": [decoder.cybci_version for decoder in decoders],
    }
    for what, found in versions.items():
        known = sorted({version for version in found if version and re.fullmatch(r"[\w.+]+", str(version))})
        if known:
            sentence += f" The {what} by cybci {listing(known)}."
    model_libraries = dict.fromkeys(
        f"{name} {version}" for decoder in decoders for name, version in decoder.model.libraries.items()
    )
    if model_libraries:
        sentence += f" The authors' own model used {listing(model_libraries)}."
    return sentence
