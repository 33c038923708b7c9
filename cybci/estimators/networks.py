"""Converts a skorch or Braindecode neural network to plain arrays for storage, and back.

A network's own saved state is a pickle, which a decoder may not hold. So only its weights are stored, and the lab's
function builds the network anew.
"""

import copy
import sys
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

_WEIGHTS = "network_weights"


def _is_network(estimator: object) -> bool:
    return "skorch" in sys.modules and isinstance(estimator, sys.modules["skorch"].NeuralNet)


def has_network(estimator: Any) -> bool:
    """Returns whether the estimator, or a step of its pipeline, is a neural network or the stored weights of one."""
    if isinstance(estimator, Pipeline):
        return any(has_network(step) for _, step in estimator.steps)
    return _is_network(estimator) or (isinstance(estimator, dict) and _WEIGHTS in estimator)


def as_weights(estimator: Any) -> Any:
    """Returns a fitted estimator in which each neural network is replaced by a dictionary of its weights and sizes."""
    if isinstance(estimator, Pipeline):
        pipeline = copy.copy(estimator)
        pipeline.steps = [(name, as_weights(step)) for name, step in estimator.steps]
        return pipeline
    if not _is_network(estimator):
        return estimator
    weights = {name: tensor.detach().cpu().numpy() for name, tensor in estimator.module_.state_dict().items()}
    # Braindecode sets the module's sizes from the windows that it is fitted to.
    sizes = {
        name: value for name, value in estimator.get_params_for("module").items() if isinstance(value, int | np.integer)
    }
    return {_WEIGHTS: weights, "sizes": sizes}


def with_networks(stored: Any, new: Any) -> Any:
    """Returns a stored estimator with its neural networks rebuilt from their weights, which undoes `as_weights`.

    `new` is an unfitted estimator from the same function, and supplies the networks' architecture.
    """
    if isinstance(stored, Pipeline) and has_network(stored):
        pairs = zip(stored.steps, new.steps, strict=True)
        stored.steps = [(name, with_networks(step, new_step)) for (name, step), (_, new_step) in pairs]
    elif has_network(stored):
        import torch

        new.set_params(**{f"module__{name}": value for name, value in stored["sizes"].items()})
        new.initialize()
        new.module_.load_state_dict({name: torch.tensor(values) for name, values in stored[_WEIGHTS].items()})
        return new
    return stored
