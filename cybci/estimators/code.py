"""Fits and runs a lab's own estimator, and turns its failures into errors that name the cause."""

import copy
import random
import sys
import time
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from importlib import metadata
from threading import RLock
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import InconsistentVersionWarning

from cybci.core.averages import evenly_spaced
from cybci.core.decoders.estimator_code import SOURCE, Predict, StoredEstimator
from cybci.core.errors import CybciError, Notice, UsageError, cause_of, listing, suggestion
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.types import Array, IntArray, Json
from cybci.estimators import storage
from cybci.estimators.networks import as_weights, has_network, with_networks
from cybci.estimators.trust import defined_at, imported, is_stock, untrusted_among

_LAB_CODE_LOCK = RLock()
"""The lock that lets only one thread run a lab's code, which may use global random numbers or not be thread-safe."""
_SAMPLE_WINDOWS = 24
"""The number of training windows on which a fitted estimator is checked."""
_BATCH_TOLERANCE = 1e-12
"""The most that an estimator's posteriors may differ between batched and single EEG windows, for batches to be used."""
_RELOAD_TOLERANCE = 1e-4
"""The most that a reloaded estimator's posteriors for its stored test window may change without a warning."""
_DISTRIBUTIONS = {"sklearn": "scikit-learn"}
"""The name under which a package is installed, where that differs from the name by which it is imported."""
_NETWORK_LIBRARIES = ("torch", "skorch", "braindecode")
_TIMING_REPEATS = 3


@contextmanager
def _running_lab_code(source: str, doing: str) -> Iterator[None]:
    """Runs a block of a lab's code, and turns its exceptions into a `CybciError` that says what it was `doing`.

    Whatever the code prints goes to stderr, because stdout holds cybci's results.
    """
    with _LAB_CODE_LOCK, redirect_stdout(sys.stderr):
        try:
            yield
        except CybciError:
            raise
        except (Exception, SystemExit) as error:
            raise CybciError(f"The model {source} raised {doing}: {cause_of(error)}", "Mend the model.") from error


class LabCode:
    """Fits and runs the estimator that a lab's function, named as MODULE:NAME, returns. Implements `EstimatorCode`."""

    def __init__(self, source: str, make: Callable[[], Any], trust: Collection[str] | None) -> None:
        self._source = source
        self._make = make
        self._trust = trust
        """The modules that may be run, or None for any, when the user has named the estimator's function directly."""
        self._has_checked_a_fit = False

    @property
    def module(self) -> str:
        return self._source.partition(":")[0]

    @classmethod
    def for_maker(cls, maker: str | Callable[[], Any]) -> Self:
        """Returns a `LabCode` for the function `maker`, after checking that calling it gives an estimator."""
        if isinstance(maker, str):
            source = maker
        else:
            function_name = getattr(maker, "__name__", "?")
            source = f"{maker.__module__}:{function_name}"
        if not SOURCE.fullmatch(source) or ".py:" in source:
            raise UsageError(
                f"--model is '{source}'.", "Name a function as MODULE:NAME: mylab:make for make() in mylab.py."
            )
        with _running_lab_code(source, "as it was imported"):
            make = _imported_function(source) if isinstance(maker, str) else maker
            code = cls(source, make, trust=None)
        code._unfitted_estimator()
        return code

    @classmethod
    def for_stored(cls, stored: StoredEstimator, trust: Collection[str]) -> Self:
        """Returns a `LabCode` for a stored estimator, after checking that its modules are trusted and that it loads.

        Warns if the version of a library differs from that with which the estimator was trained.
        """

        def make() -> Any:
            estimator = code._load(stored)["estimator"]
            if has_network(estimator):  # Only its weights are stored, so its function must build it.
                return _imported_function(stored.source)()
            return estimator

        code = cls(stored.source, make, trust)
        changes = []
        for name, trained_version in stored.libraries.items():
            installed_version = _version_of(name) or "none"
            if installed_version != trained_version:
                changes.append(f"{name} {trained_version} (here {installed_version})")
        if changes:
            warnings.warn(
                f"The model {stored.source} was trained with {listing(changes)}. It may answer otherwise.", Notice, 2
            )
        code._load(stored)
        return code

    def _unfitted_estimator(self) -> Any:
        """Returns a new, unfitted estimator.

        The lab's function might return the same object each time, so its result is cloned. Otherwise one
        cross-validation fold could inherit what another has learnt.
        """
        with _running_lab_code(self._source, "as it was made"):
            estimator = clone(self._make(), safe=False)
            if not hasattr(estimator, "fit"):
                raise CybciError(
                    f"{self._source} returns a {type(estimator).__name__}, which is no estimator.",
                    "Return a scikit-learn estimator or pipeline.",
                )
        return estimator

    def fit(self, windows: Array, labels: IntArray, seed: int) -> StoredEstimator:
        """Fits a new estimator to (n_windows, n_channels, n_samples) windows, and returns it in its stored form.

        One test window and its posteriors are stored too, so that the estimator can be checked wherever it is loaded.
        """
        n_classes = int(labels.max()) + 1
        sample = windows[evenly_spaced(range(len(windows)), _SAMPLE_WINDOWS)]
        with _running_lab_code(self._source, "as it was fitted"):
            _seed_global_generators(seed)
            estimator = self._unfitted_estimator()
            estimator.fit(_as_input(windows, estimator), labels)
            if not hasattr(estimator, "predict_proba"):  # Some have it only once they are fitted.
                raise CybciError(
                    f"The model {self._source} gives no probabilities: it has no predict_proba.",
                    "End it with a classifier that has one, or wrap that in CalibratedClassifierCV.",
                )
            # The predictions are made by copies, since predicting may change an estimator's state.
            together = _predictor(self._source, _copied(estimator), n_classes)(sample)
            predict = _predictor(self._source, _copied(estimator), n_classes)
            alone = np.concatenate([predict(window[None]) for window in sample])
            # The test window is the one with the least certain prediction, which best reveals a later change.
            window = sample[alone.max(axis=1).argmin(), None]
            answer = _predictor(self._source, _copied(estimator), n_classes)(window)
            data = storage.dumped(
                {"estimator": as_weights(estimator), "window": window, "answer": answer}, self._source
            )
            names = storage.names_in(data, self._source)
            libraries = ["numpy", "scipy", "skops", *names.modules]
            modules = _modules_needing_trust(names.untrusted)
            if has_network(estimator):
                libraries += _NETWORK_LIBRARIES
                modules.append(_module_of(self._source))
            stored = StoredEstimator(
                source=self._source,
                data=data,
                modules=tuple(dict.fromkeys(modules)),
                libraries=_versions(libraries),
                at_once=not has_network(estimator) and bool(np.abs(together - alone).max() < _BATCH_TOLERANCE),
            )
            if not self._has_checked_a_fit:
                self._has_checked_a_fit = True
                for problem in self.problems(stored):
                    warnings.warn(problem, Notice, 2)
        return stored

    def _load(self, stored: StoredEstimator) -> Json:
        """Returns the stored estimator, its test EEG window and that window's posteriors, if its modules are trusted.

        A neural network is returned as its stored weights, and is not rebuilt.
        """
        names = storage.names_in(stored.data, stored.source).untrusted
        self._check_trust(stored, _modules_needing_trust(names))
        with _running_lab_code(stored.source, "as it was loaded"), warnings.catch_warnings():
            warnings.simplefilter("ignore", InconsistentVersionWarning)  # `for_stored` gives its own warning.
            for name in names:
                if not is_stock(name) and defined_at(name) is None:
                    raise CybciError(
                        f"The model {stored.source} uses {name}, which is not defined in that module.",
                        "Define each class and function at the top level of a module, and use no lambda.",
                    )
            content = storage.loaded(stored.data, names, stored.source)
            if has_network(content["estimator"]):
                self._check_trust(stored, [_module_of(stored.source)])
        return content

    def _check_trust(self, stored: StoredEstimator, modules: Sequence[str]) -> None:
        """Raises a `CybciError` if any of these modules is not trusted."""
        if self._trust is None:
            return
        untrusted = untrusted_among(modules, self._trust)
        if untrusted:
            raise stored.refusal(untrusted)

    def start(self, stored: StoredEstimator) -> Predict:
        """Loads a fresh copy of the stored estimator, and returns the function that gives its posteriors."""
        content = self._load(stored)
        with _running_lab_code(stored.source, "as it was loaded"):
            estimator, n_classes = content["estimator"], content["answer"].shape[1]
            if has_network(estimator):
                estimator = with_networks(estimator, self._unfitted_estimator())
        return _predictor(stored.source, estimator, n_classes)

    def problems(self, stored: StoredEstimator) -> list[str]:
        """Runs the estimator on its stored test EEG window, and lists any error, changed output or slowness."""
        content, predict = self._load(stored), self.start(stored)
        try:
            change = np.abs(predict(content["window"]) - content["answer"]).max()
            seconds = min(_seconds_for(predict, content["window"]) for _ in range(_TIMING_REPEATS))
        except CybciError as error:
            return [error.message]
        problems = []
        if change > _RELOAD_TOLERANCE:
            problems.append(
                f"The model {stored.source} answers one window otherwise than when it was fitted, by {change:.2g}. "
                "Its code or a library has changed, or it draws random numbers, so its runs may not verify."
            )
        if seconds > 1 / FRAME_RATE:
            problems.append(
                f"The model {stored.source} is too slow for {FRAME_RATE} frames a second on this computer: a frame "
                f"takes {1000 * seconds:.0f} ms, and has {1000 / FRAME_RATE:.1f}. "
                "A live run would fall behind, and lose frames."
            )
        return problems


def _module_of(source: str) -> str:
    return source.partition(":")[0]


def _modules_needing_trust(names: Sequence[str]) -> list[str]:
    """Returns the modules that the user must trust before these classes and functions may be loaded."""
    return [name.rpartition(".")[0] for name in names if not is_stock(name)]


def _imported_function(source: str) -> Callable[[], Any]:
    """Imports and returns the function that `source` names as MODULE:NAME."""
    module, name = imported(_module_of(source)), source.partition(":")[2]
    function: Callable[[], Any] | None = getattr(module, name, None)
    if not callable(function):
        known = [key for key, value in vars(module).items() if getattr(value, "__module__", None) == module.__name__]
        raise UsageError(f"The module {module.__name__} has no function {name}.", suggestion(name, known))
    return function


def _seed_global_generators(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed % 2**32)
    if "torch" in sys.modules:
        sys.modules["torch"].manual_seed(seed)


def _as_input(windows: Array, estimator: Any) -> Array:
    """Returns a copy of the EEG windows that the estimator is free to change, in float32 for a neural network."""
    return windows.astype(np.float32 if has_network(estimator) else np.float64)


def _copied(estimator: Any) -> Any:
    """Returns a deep copy of an estimator, or the estimator itself if it has a neural network."""
    if has_network(estimator):
        return estimator
    return copy.deepcopy(estimator)


def _predictor(source: str, estimator: Any, n_classes: int) -> Predict:
    return lambda windows: _probabilities(source, estimator, windows, n_classes)


def _probabilities(source: str, estimator: Any, windows: Array, n_classes: int) -> Array:
    """Returns an estimator's (n_windows, n_classes) posteriors. Raises a `CybciError` if they are not probabilities."""
    with _running_lab_code(source, "on a window"):
        p = np.asarray(estimator.predict_proba(_as_input(windows, estimator)), dtype=np.float64)
    if p.shape != (len(windows), n_classes):
        problem = f"an array of shape {p.shape}, where {(len(windows), n_classes)} is needed"
    else:
        are_probabilities = (p >= 0).all(axis=1) & (np.abs(p.sum(axis=1) - 1) < 1e-3)
        if are_probabilities.all():
            return p / p.sum(axis=1, keepdims=True)
        first_bad_row = p[are_probabilities.argmin()]
        problem = f"{listing(f'{value:.3g}' for value in first_bad_row)}, which are not shares of 1"
    raise CybciError(f"The model {source} gives no probabilities: predict_proba returned {problem}.", "Mend the model.")


def _seconds_for(predict: Predict, window: Array) -> float:
    """Returns the time, in seconds, that one prediction for this window takes."""
    with _LAB_CODE_LOCK:
        began = time.perf_counter()
        predict(window)
        return time.perf_counter() - began


def _versions(modules: Iterable[str]) -> dict[str, str]:
    """Returns the version of each installed library that one of these modules belongs to, if it has been imported."""
    packages = {module.partition(".")[0] for module in modules}
    names = sorted(_DISTRIBUTIONS.get(package, package) for package in packages if package in sys.modules)
    return {name: version for name in names if (version := _version_of(name))}


def _version_of(library: str) -> str | None:
    with suppress(metadata.PackageNotFoundError, ValueError):
        return metadata.version(library)
    return None
