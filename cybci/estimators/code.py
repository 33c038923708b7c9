"""Fits and runs a lab's estimator, and names the cause when it fails."""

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

from cybci.core.averages import evenly
from cybci.core.decoders.estimator_code import SOURCE, Predict, StoredEstimator
from cybci.core.errors import CybciError, Notice, UsageError, cause_of, listing, suggestion
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.types import Array, IntArray, Json
from cybci.estimators import storage
from cybci.estimators.networks import as_weights, has_network, with_networks
from cybci.estimators.trust import defined_at, imported, is_stock, untrusted_among

_ONE_AT_A_TIME = RLock()
"""An estimator may draw from the global random numbers, and need not be safe for threads."""
_SAMPLE_WINDOWS = 24
_SAME, _NEARLY_SAME = 1e-12, 1e-4
_DISTRIBUTIONS = {"sklearn": "scikit-learn"}
_NETWORK_LIBRARIES = ("torch", "skorch", "braindecode")
_TIMINGS = 3


@contextmanager
def _their_code(source: str, doing: str) -> Iterator[None]:
    """What it prints stays out of stdout, which holds cybci's results."""
    with _ONE_AT_A_TIME, redirect_stdout(sys.stderr):
        try:
            yield
        except CybciError:
            raise
        except (Exception, SystemExit) as error:
            raise CybciError(f"The model {source} raised {doing}: {cause_of(error)}", "Mend the model.") from error


class LabCode:
    """The `EstimatorCode` of one source."""

    def __init__(self, source: str, make: Callable[[], Any], trust: Collection[str] | None) -> None:
        self._source = source
        self._make = make
        self._trust = trust
        """None where the user named the function, and so trusts all that it gives."""
        self._is_tried = False

    @classmethod
    def for_maker(cls, maker: str | Callable[[], Any]) -> Self:
        source = maker if isinstance(maker, str) else f"{maker.__module__}:{getattr(maker, '__name__', '?')}"
        if not SOURCE.fullmatch(source) or ".py:" in source:
            raise UsageError(
                f"--model is '{source}'.", "Name a function as MODULE:NAME: mylab:make for make() in mylab.py."
            )
        with _their_code(source, "as it was imported"):
            code = cls(source, _function(source) if isinstance(maker, str) else maker, None)
        code._new()
        return code

    @classmethod
    def for_stored(cls, stored: StoredEstimator, trust: Collection[str]) -> Self:
        def make() -> Any:
            estimator = code._load(stored)["estimator"]
            return _function(stored.source)() if has_network(estimator) else estimator

        code = cls(stored.source, make, trust)
        now = {name: _version_of(name) or "none" for name in stored.libraries}
        if changes := [
            f"{name} {then} (here {now[name]})" for name, then in stored.libraries.items() if now[name] != then
        ]:
            warnings.warn(
                f"The model {stored.source} was trained with {listing(changes)}. It may answer otherwise.", Notice, 2
            )
        code._load(stored)
        return code

    def _new(self) -> Any:
        """Unfitted, even if the function gives the same object each time: no fold may know another's trials."""
        with _their_code(self._source, "as it was made"):
            estimator = clone(self._make(), safe=False)
            if not hasattr(estimator, "fit"):
                raise CybciError(
                    f"{self._source} returns a {type(estimator).__name__}, which is no estimator.",
                    "Return a scikit-learn estimator or pipeline.",
                )
        return estimator

    def fit(self, windows: Array, labels: IntArray, seed: int) -> StoredEstimator:
        """With the estimator goes one window and its answer, by which it is tried wherever it is loaded."""
        n_classes = int(labels.max()) + 1
        sample = windows[evenly(range(len(windows)), _SAMPLE_WINDOWS)]
        with _their_code(self._source, "as it was fitted"):
            _seed(seed)
            estimator = self._new()
            estimator.fit(_as_input(windows, estimator), labels)
            if not hasattr(estimator, "predict_proba"):  # Some have it only once they are fitted.
                raise CybciError(
                    f"The model {self._source} gives no probabilities: it has no predict_proba.",
                    "End it with a classifier that has one, or wrap that in CalibratedClassifierCV.",
                )
            # Copies answer, since an estimator may change as it does so.
            together = _predictor(self._source, _copied(estimator), n_classes)(sample)
            predict = _predictor(self._source, _copied(estimator), n_classes)
            alone = np.concatenate([predict(window[None]) for window in sample])
            window = sample[alone.max(axis=1).argmin(), None]  # The one that it is least sure of shows a change best.
            answer = _predictor(self._source, _copied(estimator), n_classes)(window)
            data = storage.dumped(
                {"estimator": as_weights(estimator), "window": window, "answer": answer}, self._source
            )
            names, modules = storage.names_in(data, self._source)
            libraries = ["numpy", "scipy", "skops", *modules, *(_NETWORK_LIBRARIES if has_network(estimator) else ())]
            stored = StoredEstimator(
                source=self._source,
                data=data,
                modules=tuple(dict.fromkeys(_modules_of(names) + [_module_of(self._source)] * has_network(estimator))),
                libraries=_versions(libraries),
                at_once=not has_network(estimator) and bool(np.abs(together - alone).max() < _SAME),
            )
            if not self._is_tried:
                self._is_tried = True
                for problem in self.problems(stored):
                    warnings.warn(problem, Notice, 2)
        return stored

    def _load(self, stored: StoredEstimator) -> Json:
        """Its content, with any network still as weights."""
        names = storage.names_in(stored.data, stored.source)[0]
        self._check_trust(stored, _modules_of(names))
        with _their_code(stored.source, "as it was loaded"), warnings.catch_warnings():
            warnings.simplefilter("ignore", InconsistentVersionWarning)  # cybci has said so, of all libraries.
            for name in names:
                if not is_stock(name) and defined_at(name) is None:
                    raise CybciError(
                        f"The model {stored.source} uses {name}, which is not defined in that module.",
                        "Define each class and function at the top level of a module, and use no lambda.",
                    )
            content = storage.loaded(stored.data, names)
            if has_network(content["estimator"]):
                self._check_trust(stored, [_module_of(stored.source)])
        return content

    def _check_trust(self, stored: StoredEstimator, modules: Sequence[str]) -> None:
        if self._trust is not None and (untrusted := untrusted_among(modules, self._trust)):
            raise stored.refusal(untrusted)

    def start(self, stored: StoredEstimator) -> Predict:
        content = self._load(stored)
        with _their_code(stored.source, "as it was loaded"):
            estimator, n_classes = content["estimator"], content["answer"].shape[1]
            if has_network(estimator):
                estimator = with_networks(estimator, self._new())
        return _predictor(stored.source, estimator, n_classes)

    def problems(self, stored: StoredEstimator) -> list[str]:
        content, predict = self._load(stored), self.start(stored)
        try:
            change = np.abs(predict(content["window"]) - content["answer"]).max()
            seconds = min(_seconds_for(predict, content["window"]) for _ in range(_TIMINGS))
        except CybciError as error:
            return [error.message]
        problems = []
        if change > _NEARLY_SAME:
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


def _modules_of(names: Sequence[str]) -> list[str]:
    """The modules that these classes and functions need trust in."""
    return [name.rpartition(".")[0] for name in names if not is_stock(name)]


def _function(source: str) -> Callable[[], Any]:
    module, name = imported(_module_of(source)), source.partition(":")[2]
    if not callable(function := getattr(module, name, None)):
        known = [key for key, value in vars(module).items() if getattr(value, "__module__", None) == module.__name__]
        raise UsageError(f"The module {module.__name__} has no function {name}.", suggestion(name, known))
    return function


def _seed(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed % 2**32)
    if "torch" in sys.modules:
        sys.modules["torch"].manual_seed(seed)


def _as_input(windows: Array, estimator: Any) -> Array:
    """A copy, which the estimator may change. Networks work in single precision."""
    return windows.astype(np.float32 if has_network(estimator) else np.float64)


def _copied(estimator: Any) -> Any:
    return estimator if has_network(estimator) else copy.deepcopy(estimator)


def _predictor(source: str, estimator: Any, n_classes: int) -> Predict:
    return lambda windows: _probabilities(source, estimator, windows, n_classes)


def _probabilities(source: str, estimator: Any, windows: Array, n_classes: int) -> Array:
    with _their_code(source, "on a window"):
        p = np.asarray(estimator.predict_proba(_as_input(windows, estimator)), dtype=np.float64)
    if p.shape != (len(windows), n_classes):
        problem = f"an array of shape {p.shape}, where {(len(windows), n_classes)} is needed"
    elif not (are_shares := (p >= 0).all(axis=1) & (np.abs(p.sum(axis=1) - 1) < 1e-3)).all():
        problem = f"{listing(f'{value:.3g}' for value in p[are_shares.argmin()])}, which are not shares of 1"
    else:
        return p / p.sum(axis=1, keepdims=True)
    raise CybciError(f"The model {source} gives no probabilities: predict_proba returned {problem}.", "Mend the model.")


def _seconds_for(predict: Predict, window: Array) -> float:
    with _ONE_AT_A_TIME:
        began = time.perf_counter()
        predict(window)
        return time.perf_counter() - began


def _versions(modules: Iterable[str]) -> dict[str, str]:
    """Of the installed libraries among these."""
    packages = {module.partition(".")[0] for module in modules}
    names = sorted(_DISTRIBUTIONS.get(package, package) for package in packages if package in sys.modules)
    return {name: version for name in names if (version := _version_of(name))}


def _version_of(library: str) -> str | None:
    with suppress(metadata.PackageNotFoundError, ValueError):
        return metadata.version(library)
    return None
