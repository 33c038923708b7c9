"""Decides which code a decoder file may use.

A decoder file may use the estimators of scikit-learn and pyRiemann, packages that register a decoder, amplifier or game
with cybci, and modules that the user names with --trust.
"""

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
"""The libraries whose estimators may be loaded without --trust."""
_EXCLUDED_SUBMODULES = (
    "tests",
    "conftest",
    "_testing",
    "testing",
    "datasets",
    "externals",
    "experimental",
    "_build_utils",
)
_STOCK_HELPERS = (
    *("sklearn._loss", "sklearn.calibration", "sklearn.ensemble", "sklearn.gaussian_process", "sklearn.linear_model"),
    *("sklearn.metrics", "sklearn.model_selection", "sklearn.neighbors", "sklearn.neural_network", "sklearn.tree"),
    *("sklearn.utils._bunch", "sklearn.utils._metadata_requests"),
)
"""The modules whose classes may be loaded as parts of an estimator, such as trees, kernels, splitters and scorers."""
_STOCK_FUNCTIONS = ("sklearn.feature_selection", "sklearn.metrics", "pyriemann.geometry")
"""The scikit-learn and pyRiemann modules whose functions a decoder file may use, because they only compute.

Other modules of the same libraries can download files, load pickles and start programs.
"""
_HARMLESS_NAMES = (
    "collections.OrderedDict",
    "functools.partial",
    "numpy.dtype",
    "numpy.mean",
    "numpy.std",
    "numpy.var",
)


def parse_trust(texts: Iterable[str]) -> tuple[str, ...]:
    """Returns the module names in the values of --trust. A value may list several, separated by commas."""
    modules = tuple(name.strip() for text in texts for name in text.split(",") if name.strip())
    for name in modules:
        if not SOURCE.fullmatch(f"{name}:_") or name.endswith(".py"):
            raise UsageError(f"--trust is '{name}'.", "Give a module's name as Python imports it, as in --trust mylab")
    return modules


def _is_within(module: str, packages: Iterable[str]) -> bool:
    return any(module == package or module.startswith(f"{package}.") for package in packages)


def untrusted_among(modules: Iterable[str], trust: Collection[str]) -> list[str]:
    """Returns the modules that are not trusted.

    Trust in a package covers its submodules. A package that registers a decoder, amplifier or game is always trusted.
    """
    others = [module for module in dict.fromkeys(modules) if not _is_within(module, trust)]
    if not others:
        return []
    installed = entry_points.registering_packages()
    return [module for module in others if not _is_within(module, installed)]


def imported(module: str) -> ModuleType:
    """Imports and returns a module, looking in the current folder if it is not installed.

    Importing runs the module's code, so the caller must first check that it is trusted.
    """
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
    """Returns the class or function with this dotted name, or None if its module does not itself define it.

    This imports the module, so the caller must first check that it is trusted. Trusting a module does not extend to the
    names that it merely imports from other modules.
    """
    module, _, attribute = name.rpartition(".")
    definition = getattr(imported(module), attribute, None)
    if getattr(definition, "__module__", None) != module:
        return None
    return definition


def is_stock(name: str) -> bool:
    """Returns whether a dotted name is a scikit-learn or pyRiemann estimator, or a harmless part of one."""
    from sklearn.base import BaseEstimator

    module = name.rpartition(".")[0]
    if not _is_within(module, STOCK) or set(module.split(".")) & set(_EXCLUDED_SUBMODULES):
        return name in _HARMLESS_NAMES
    with suppress(CybciError):
        definition = defined_at(name)
        if isinstance(definition, type):
            return issubclass(definition, BaseEstimator) or _is_within(module, _STOCK_HELPERS)
        return definition is not None and _is_within(module, _STOCK_FUNCTIONS)
    return False
