"""The one rule for which code a decoder file may use."""

import sys
from collections.abc import Collection, Iterable
from contextlib import suppress
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from cybci.core import entry_points
from cybci.core.decoders.estimator_code import SOURCE
from cybci.core.errors import CybciError, UsageError, cause_of

STOCK = ("sklearn", "pyriemann")
_NO_ESTIMATORS = ("tests", "conftest", "_testing", "testing", "datasets", "externals", "experimental", "_build_utils")
_STOCK_HELPERS = (
    *("sklearn._loss", "sklearn.calibration", "sklearn.ensemble", "sklearn.gaussian_process", "sklearn.linear_model"),
    *("sklearn.metrics", "sklearn.model_selection", "sklearn.neighbors", "sklearn.neural_network", "sklearn.tree"),
    *("sklearn.utils._bunch", "sklearn.utils._metadata_requests"),
)
"""Their classes hold a fitted estimator's parts: trees, kernels, splitters and scorers."""
_STOCK_FUNCTIONS = ("sklearn.feature_selection", "sklearn.metrics", "pyriemann.geometry")
"""These only compute. Other modules of the same libraries can download, unpickle and start programs."""
_PLAIN = ("collections.OrderedDict", "functools.partial", "numpy.dtype", "numpy.mean", "numpy.std", "numpy.var")


def parse_trust(texts: Iterable[str]) -> tuple[str, ...]:
    """Each text is a module, or several with commas between."""
    modules = tuple(name.strip() for text in texts for name in text.split(",") if name.strip())
    for name in modules:
        if not SOURCE.fullmatch(f"{name}:_") or name.endswith(".py"):
            raise UsageError(f"--trust is '{name}'.", "Give a module's name as Python imports it, as in --trust mylab")
    return modules


def _is_within(module: str, packages: Iterable[str]) -> bool:
    return any(module == package or module.startswith(f"{package}.") for package in packages)


def untrusted_among(modules: Iterable[str], trust: Collection[str]) -> list[str]:
    """Trust in a module covers those below it. A package that registers a part of cybci is trusted."""
    others = [module for module in dict.fromkeys(modules) if not _is_within(module, trust)]
    installed = entry_points.registering_packages() if others else ()
    return [module for module in others if not _is_within(module, installed)]


def imported(module: str) -> ModuleType:
    """Only for a trusted module. One that is not installed may lie in the current folder."""
    top = module.partition(".")[0]
    if top not in sys.modules and find_spec(top) is None and PathFinder.find_spec(top, [str(Path.cwd())]):
        sys.path.append(str(Path.cwd()))
    try:
        return import_module(module)
    except (Exception, SystemExit) as error:
        raise CybciError(
            f"The module {module} cannot be imported: {cause_of(error)}",
            "Put it in the current folder or on PYTHONPATH, and install what it imports beside cybci.",
        ) from error


def defined_at(name: str) -> Any:
    """Only for a trusted module. None for what it merely imports from another, which the trust does not cover."""
    module, _, attribute = name.rpartition(".")
    found = getattr(imported(module), attribute, None)
    return found if getattr(found, "__module__", None) == module else None


def is_stock(name: str) -> bool:
    """Whether this class or function is an estimator of scikit-learn or pyRiemann, or a part of one."""
    from sklearn.base import BaseEstimator

    module = name.rpartition(".")[0]
    if not _is_within(module, STOCK) or set(module.split(".")) & set(_NO_ESTIMATORS):
        return name in _PLAIN
    with suppress(CybciError):
        if isinstance(found := defined_at(name), type):
            return issubclass(found, BaseEstimator) or _is_within(module, _STOCK_HELPERS)
        return found is not None and _is_within(module, _STOCK_FUNCTIONS)
    return False
