"""A stored estimator with a wrong index is refused before it runs, and a sound one loads with no --trust."""

import base64
import io
import json
import subprocess
import zipfile
from pathlib import Path

import numpy as np
import pytest
from shell import CYBCI, SIM, cybci
from sklearn import ensemble
from sklearn.calibration import CalibratedClassifierCV
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC, SVR, OneClassSVM
from sklearn.tree import DecisionTreeClassifier

from cybci.core.errors import CybciError
from cybci.estimators import storage
from cybci.estimators.trust import is_stock

FEW = {"n_estimators": 2, "random_state": 0}
TREES = {
    "pruned": lambda: DecisionTreeClassifier(ccp_alpha=0.01, random_state=0),
    "best-first": lambda: DecisionTreeClassifier(max_leaf_nodes=7, random_state=0),
    "forest": lambda: ensemble.RandomForestClassifier(**FEW),
    "extra": lambda: ensemble.ExtraTreesClassifier(**FEW),
    "boosting": lambda: ensemble.GradientBoostingClassifier(**FEW),
    "histogram": lambda: ensemble.HistGradientBoostingClassifier(max_iter=2),
    "bagging": lambda: ensemble.BaggingClassifier(max_features=3, **FEW),
    "adaboost": lambda: ensemble.AdaBoostClassifier(**FEW),
    "embedding": lambda: make_pipeline(ensemble.RandomTreesEmbedding(**FEW), LogisticRegression()),
    "nested": lambda: GridSearchCV(CalibratedClassifierCV(ensemble.RandomForestClassifier(**FEW), cv=2), {}, cv=2),
}
OTHERS = {
    "boosting-from-zero": lambda: ensemble.GradientBoostingClassifier(init="zero", **FEW),
    "boosting-from-a-tree": lambda: ensemble.GradientBoostingClassifier(init=DecisionTreeClassifier(), **FEW),
    "one-leaf": lambda: DecisionTreeClassifier(min_samples_split=1000),
    "isolation": lambda: ensemble.IsolationForest(max_features=3, **FEW),
    "svm": SVC,
    "svm-regression": SVR,
    "svm-one-class": OneClassSVM,
    "kd-tree": lambda: KNeighborsClassifier(algorithm="kd_tree"),
    "ball-tree": lambda: KNeighborsClassifier(algorithm="ball_tree"),
    "brute": lambda: KNeighborsClassifier(algorithm="brute", metric="manhattan"),
}
MODELS = TREES | OTHERS
MODELS["categories"] = lambda: ensemble.HistGradientBoostingClassifier(max_iter=2, categorical_features=[0])
N_FEATURES = 5
X = np.random.default_rng(0).normal(size=(150, N_FEATURES))
X[:, 0] = np.arange(len(X)) % 6


def fitted(name, n_classes=3):
    return MODELS[name]().fit(X, (X[:, 0] + (X[:, 1] > 1)).astype(int) % n_classes)


def loaded(data):
    return storage.loaded(data, storage.names_in(data, "lab:make").untrusted, "lab:make")


def with_damaged_node(data, damage, rng):
    """Returns a skops file in which `damage` has changed the nodes of one of the trees, chosen at random."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    name = rng.choice([name for name, content in files.items() if b"missing_go_to_left" in content[:1000]])
    nodes, changed, packed = np.load(io.BytesIO(files[name])), io.BytesIO(), io.BytesIO()
    damage(nodes, rng)
    np.save(changed, nodes)
    with zipfile.ZipFile(packed, "w") as archive:
        for each, content in (files | {name: changed.getvalue()}).items():
            archive.writestr(each, content)
    return packed.getvalue()


def wrong_index(nodes, rng):
    """Gives a random split a child that is out of range or closes a loop, or a feature that is out of range."""
    if "is_leaf" in nodes.dtype.names:
        fields, is_split = ("left", "right", "feature_idx"), nodes["is_leaf"] == 0
    else:
        fields, is_split = ("left_child", "right_child", "feature"), nodes["left_child"] >= 0
    field, node = rng.choice(fields), rng.choice(np.flatnonzero(is_split))
    near = [N_FEATURES] if "feature" in field else [len(nodes), node, 0]
    nodes[field][node] = np.array(rng.choice([*near, -1, -2, 2**30])).astype(nodes[field].dtype)


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize("name", TREES | OTHERS)
def test_a_sound_estimator_needs_no_trust_and_answers_as_before(name, n_classes):
    model = fitted(name, n_classes)
    data = storage.dumped(model, "lab:make")
    assert all(map(is_stock, storage.names_in(data, "lab:make").untrusted))
    assert np.array_equal(loaded(data).predict(X), model.predict(X))


@pytest.mark.parametrize("name", [*TREES, "categories"])
def test_any_wrong_index_in_a_stored_node_is_refused(name):
    data, rng = storage.dumped(fitted(name), "lab:make"), np.random.default_rng(1)
    assert loaded(data).predict(X).shape == (len(X),)
    for _ in range(12):
        with pytest.raises(CybciError, match="lab:make has a damaged"):
            loaded(with_damaged_node(data, wrong_index, rng))


def set_nodes(model, **fields):
    for field, value in fields.items():
        model._predictors[0][0].nodes[field] = value


def set_tree(estimator, **changes):
    kind, arguments, state = estimator.tree_.__reduce__()
    estimator.tree_ = kind(*arguments)
    estimator.tree_.__setstate__(state | changes)


@pytest.mark.parametrize(
    ("name", "damage", "cause"),
    [
        ("forest", lambda model: setattr(model[1], "n_features_in_", 1), "number of features is 5"),
        ("forest", lambda model: delattr(model[1], "n_features_in_"), "n_features_in_"),
        ("forest", lambda model: set_tree(model[1], node_count=0), "empty"),
        ("forest", lambda model: set_tree(model[1], node_count=2), "refers to node"),
        ("forest", lambda model: set_tree(model[1], max_depth=0), "depth"),
        ("boosting", lambda model: setattr(model[1][0], "tree_", None), "NoneType"),
        ("boosting", lambda model: setattr(model, "n_features_in_", 1), "number of features"),
        ("boosting", lambda model: setattr(model, "estimators_", model.estimators_.reshape(1, 6)), "shape of a stage"),
        ("boosting", lambda model: setattr(model.init_, "class_prior_", np.ones(2) / 2), "shape of a stage"),
        ("histogram", lambda model: setattr(model, "n_features_in_", 1), "list of features"),
        ("histogram", lambda model: setattr(model, "_in_fit", True), "not finished"),
        ("histogram", lambda model: set_nodes(model, is_categorical=1), "set of categories 0"),
        ("categories", lambda model: set_nodes(model, bitset_idx=99), "set of categories 99"),
        ("categories", lambda model: set_nodes(model, feature_idx=2), "feature that has none"),
        ("svm", lambda model: setattr(model, "_dual_coef_", model._dual_coef_[:1]), "coefficients"),
        ("svm", lambda model: np.add.at(model._n_support, [0, 1], [-1000, 1000]), "support vector -"),
        ("kd-tree", lambda model: model._tree.get_arrays()[1].fill(2**30), "sample 1073741824"),
        ("ball-tree", lambda model: model._tree.get_arrays()[2]["is_leaf"].fill(0), "refers to node"),
        ("brute", lambda model: model._y.fill(2**30), "class 1073741824"),
    ],
)
def test_sizes_and_indices_that_disagree_are_named(name, damage, cause):
    model = fitted(name)
    damage(model)
    with pytest.raises(CybciError, match=cause):
        loaded(storage.dumped(model, "lab:make"))


FOREST = """
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.ensemble import RandomForestClassifier
from sklearn.pipeline import make_pipeline

def make():
    return make_pipeline(Covariances("oas"), TangentSpace(), RandomForestClassifier(3, max_depth=3))
"""


def test_a_forest_races_with_no_trust_and_a_damaged_one_gets_an_error(calibration, monkeypatch):
    Path("forest_lab.py").write_text(FOREST)
    monkeypatch.syspath_prepend(Path.cwd())
    cybci("train", calibration[0], "--channels", "C3,C4", "--model", "forest_lab:make")
    race = ("race", *SIM, "--decoder", "decoder.json", "--seconds", 2)
    assert cybci(*race).paths
    document = json.loads(Path("decoder.json").read_text())
    data = base64.b64decode(document["model"]["skops"])
    data = with_damaged_node(data, lambda nodes, _: nodes["left_child"].fill(2**40), np.random.default_rng(0))
    document["model"]["skops"] = base64.b64encode(data).decode()
    Path("decoder.json").write_text(json.dumps(document))
    done = subprocess.run([*CYBCI, *map(str, race)], capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert f"damaged Tree: it refers to node {2**40}" in done.stderr and "train it again" in done.stderr
