"""Checks the indices and sizes in a loaded estimator that scikit-learn's compiled code uses without checking them.

One wrong index in a tree would crash the process, or make it loop for ever. skops checks only the types of what it
loads, and leaves out trees for that reason. Each check here raises a `ValueError` that says what is wrong.
"""

import gc
from collections.abc import Callable, Iterator
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.ensemble._gb import BaseGradientBoosting
from sklearn.ensemble._hist_gradient_boosting.gradient_boosting import BaseHistGradientBoosting
from sklearn.ensemble._hist_gradient_boosting.predictor import TreePredictor
from sklearn.neighbors import BallTree, KDTree, KNeighborsClassifier, RadiusNeighborsClassifier
from sklearn.svm._base import BaseLibSVM
from sklearn.tree import BaseDecisionTree
from sklearn.tree._tree import TREE_LEAF, Tree

from cybci.core.errors import CybciError, cause_of

_WORDS_IN_BITSET = 8
"""The number of 32-bit words in which histogram boosting stores a set of up to 256 categories."""


def check_sound(content: object, source: str) -> None:
    """Raises a `CybciError` if any part of a loaded estimator is damaged. `source` names the model in the message."""
    parts = list(_parts_of(content))
    for kinds, check in _CHECKS:
        for part in parts:
            if not isinstance(part, kinds):
                continue
            try:
                check(part)
            except (ValueError, TypeError, AttributeError, LookupError) as error:
                cause = str(error) if type(error) is ValueError else cause_of(error)
                raise CybciError(
                    f"The stored model {source} has a damaged {type(part).__name__}: {cause.rstrip('.')}.",
                    "Use another copy of the decoder, or train it again.",
                ) from error


def _parts_of(content: object) -> Iterator[object]:
    """Yields every object that `content` holds, at any depth and once each, without entering classes or functions."""
    seen: dict[int, object] = {}
    waiting = [content]
    while waiting:
        part = waiting.pop()
        if id(part) in seen or isinstance(part, type | ModuleType | FunctionType):
            continue
        seen[id(part)] = part
        yield part
        waiting += gc.get_referents(part)
        if isinstance(part, np.ndarray) and part.dtype == object:  # NumPy hides an array's items from `gc`.
            waiting += list(part.flat)


def _require_equal(what: str, found: object, expected: object) -> None:
    if found != expected:
        raise ValueError(f"{what} is {found}, and should be {expected}.")


def _require_indices(what: str, indices: Any, count: int) -> None:
    """Raises a `ValueError` unless each of the indices is that of one of `count` items."""
    outside = indices[(indices < 0) | (indices >= count)]
    if outside.size:
        raise ValueError(f"it refers to {what} {outside[0]}, but there are {count}.")


def _require_kind(what: str, part: object, kind: type) -> None:
    if not isinstance(part, kind):
        raise ValueError(f"{what} is a {type(part).__name__}, and should be a {kind.__name__}.")


def _check_branches(is_split: Any, left: Any, right: Any) -> None:
    """Checks that every path from a tree's root ends at a leaf. Each array has one entry for each node.

    scikit-learn stores each node after its parent, so a child that comes earlier would close a loop.
    """
    n_nodes = len(is_split)
    children = np.concatenate([left[is_split], right[is_split]])
    parents = np.tile(np.flatnonzero(is_split), 2)
    _require_indices("node", children, n_nodes)
    leads_back = children <= parents
    if leads_back.any():
        raise ValueError(f"node {parents[leads_back][0]} leads back to node {children[leads_back][0]}.")
    _require_equal("the number of nodes", n_nodes, len(children) + 1)
    _require_equal("the number of nodes with a parent", len(np.unique(children)), len(children))


def _check_tree(tree: Any) -> None:
    """Checks the nodes of a decision tree. scikit-learn itself checks the shape of their values as it loads them."""
    _require_equal("the count of nodes", tree.node_count, tree.capacity)
    if min(tree.node_count, tree.n_outputs, tree.max_n_classes) < 1:
        raise ValueError("it is empty.")
    is_split = tree.children_left != TREE_LEAF
    _check_branches(is_split, tree.children_left, tree.children_right)
    _require_indices("feature", tree.feature[is_split], tree.n_features)
    depth = tree.compute_node_depths().max() - 1
    if depth > tree.max_depth:
        raise ValueError(f"its depth is given as {tree.max_depth}, and should be {depth}.")


def _check_tree_estimator(estimator: Any) -> None:
    """Checks that a tree has the number of features that its estimator demands of every input, in an ensemble too."""
    if hasattr(estimator, "tree_"):
        _require_kind("its tree", estimator.tree_, Tree)
        _require_equal("its tree's number of features", estimator.tree_.n_features, estimator.n_features_in_)


def _check_gradient_boosting(model: Any) -> None:
    """Checks the stages of gradient boosting, which runs their trees directly, each adding to one column of scores."""
    if not hasattr(model, "estimators_"):
        return
    for estimator in model.estimators_.flat:
        _require_kind("a stage", estimator, BaseDecisionTree)
        _require_equal("a stage's number of features", estimator.tree_.n_features, model.n_features_in_)
    first_scores = model._raw_predict_init(np.ones((1, model.n_features_in_), dtype=np.float32))
    _require_equal("the shape of a stage", model.estimators_.shape[1:], first_scores.shape[1:])


def _check_histogram_boosting(model: Any) -> None:
    """Checks the trees of histogram boosting against the features and categories that the model passes to them."""
    if not hasattr(model, "_predictors"):
        return
    if getattr(model, "_in_fit", False):  # It would not check its input.
        raise ValueError("its fitting was not finished.")
    n_features = model.n_features_in_
    if model._preprocessor is not None:
        n_passed = sum(np.count_nonzero(columns) for _, _, columns in model._preprocessor.transformers_)
        _require_equal("the number of encoded features", n_passed, n_features)
    is_categorical = model._bin_mapper.is_categorical_
    _require_equal("the shape of its list of features", is_categorical.shape, (n_features,))
    for stage in model._predictors:
        for tree in stage:
            _require_kind("a tree", tree, TreePredictor)
            _check_histogram_tree(tree, is_categorical)


def _check_histogram_tree(tree: Any, is_categorical: Any) -> None:
    """Checks one tree of histogram boosting. `is_categorical` says of each feature whether it holds categories."""
    nodes, bitsets = tree.nodes, tree.raw_left_cat_bitsets
    is_split = nodes["is_leaf"] == 0
    _check_branches(is_split, nodes["left"], nodes["right"])
    splits = nodes[is_split]
    _require_indices("feature", splits["feature_idx"], len(is_categorical))
    by_category = splits[splits["is_categorical"] != 0]
    _require_indices("set of categories", by_category["bitset_idx"], len(bitsets))
    _require_equal("the shape of a set of categories", bitsets.shape[1:], (_WORDS_IN_BITSET,))
    if not is_categorical[by_category["feature_idx"]].all():
        raise ValueError("it splits by category on a feature that has none.")


def _check_support_vectors(model: Any) -> None:
    """Checks that the arrays of a support vector machine agree on the numbers of vectors, features and classes."""
    if not hasattr(model, "support_"):
        return
    n_vectors, n_classes = len(model.support_), len(model._n_support)
    n_pairs = n_classes * (n_classes - 1) // 2
    _require_indices("training sample", model.support_, model.shape_fit_[0])
    if hasattr(model, "classes_"):
        _require_indices("support vector", model._n_support, n_vectors + 1)
        _require_equal("the number of support vectors", n_vectors, model._n_support.sum())
    if not (callable(model.kernel) or model.kernel == "precomputed"):
        shape = model.support_vectors_.shape
        _require_equal("the shape of the support vectors", shape, (n_vectors, model.n_features_in_))
    _require_equal("the shape of the coefficients", model._dual_coef_.shape, (n_classes - 1, n_vectors))
    _require_equal("the number of intercepts", len(model._intercept_), n_pairs)
    if len(model._probA) or len(model._probB):
        _require_equal("the size of the calibration", (len(model._probA), len(model._probB)), (n_pairs, n_pairs))


def _check_search_tree(tree: Any) -> None:
    """Checks a tree for finding nearest neighbours, in which node i has the nodes 2i + 1 and 2i + 2 as its children."""
    samples, order, nodes, bounds, _, _, n_nodes, *_ = tree.__getstate__()
    n_samples, n_features = samples.shape
    _require_equal("the number of nodes", len(nodes), max(n_nodes, 1))
    n_bounds = 2 if isinstance(tree, KDTree) else 1
    _require_equal("the shape of the nodes' bounds", bounds.shape, (n_bounds, n_nodes, n_features))
    _require_equal("the number of samples", len(order), n_samples)
    _require_indices("sample", order, n_samples)
    _require_indices("sample", np.concatenate([nodes["idx_start"], nodes["idx_end"] - 1]), n_samples)
    _require_indices("node", 2 * np.flatnonzero(nodes["is_leaf"] == 0) + 2, n_nodes)


def _check_neighbours(model: Any) -> None:
    """Checks that a nearest-neighbour classifier has a known class for each of its training samples."""
    if not hasattr(model, "_y") or model.outputs_2d_:
        return
    shape = (model.n_samples_fit_, model.n_features_in_)
    _require_equal("the shape of the training samples", model._fit_X.shape, shape)
    _require_equal("the number of labels", len(model._y), model.n_samples_fit_)
    _require_indices("class", model._y, len(model.classes_))


def _check_sparse(matrix: Any) -> None:
    matrix.check_format(full_check=True)


_CHECKS: tuple[tuple[Any, Callable[[Any], None]], ...] = (
    (sparse.csr_matrix | sparse.csc_matrix | sparse.csr_array | sparse.csc_array, _check_sparse),
    (Tree, _check_tree),
    (BaseDecisionTree, _check_tree_estimator),
    (BaseHistGradientBoosting, _check_histogram_boosting),
    (BaseLibSVM, _check_support_vectors),
    (KDTree | BallTree, _check_search_tree),
    (KNeighborsClassifier | RadiusNeighborsClassifier, _check_neighbours),
    (BaseGradientBoosting, _check_gradient_boosting),
)
"""The check for each kind of part. Gradient boosting is last, because its check runs its initial estimator."""
