"""Models that a lab might give to `train --model`. Some are sound, and each of the others has one fault."""

import pickle
import time

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import LinearSVC


def stock():
    # pyRiemann is slow to import, and several tests load this module in a new process for another model.
    from pyriemann.estimation import Covariances
    from pyriemann.tangentspace import TangentSpace

    return make_pipeline(Covariances(), TangentSpace(), LogisticRegression(max_iter=1000))


class LogPower(TransformerMixin, BaseEstimator):
    def __init__(self, most_uv=np.inf):
        self.most_uv = most_uv

    def fit(self, windows, labels):
        self.channels_ = windows.shape[1]
        return self

    def transform(self, windows):
        if np.abs(windows).max() > self.most_uv:
            raise OverflowError("too loud")
        return np.log(windows.var(axis=2))


def own():
    return make_pipeline(LogPower(), LinearDiscriminantAnalysis())


class SlowWhenTimed(LogPower):
    """Takes 70 ms, which is more than a frame, whenever it gets the same window twice in a row.

    That is how cybci times a model. To be slow for every window would only lengthen the training.
    """

    def transform(self, windows):
        if len(windows) == 1 and np.array_equal(windows, getattr(self, "last_window_", None)):
            time.sleep(0.07)
        self.last_window_ = windows[-1:].copy()
        return super().transform(windows)


def slow():
    return make_pipeline(SlowWhenTimed(), LinearDiscriminantAnalysis())


def touchy():
    return make_pipeline(LogPower(most_uv=60), LinearDiscriminantAnalysis())


def raising():
    return make_pipeline(LogPower(most_uv=0), LinearDiscriminantAnalysis())


def undecided():
    return make_pipeline(LogPower(), LinearSVC())


def with_lambda():
    return make_pipeline(FunctionTransformer(lambda windows: windows.var(axis=2)), LinearDiscriminantAnalysis())


class Pickling(LogPower):
    def fit(self, windows, labels):
        self.state_ = pickle.dumps(windows.shape)
        return self


def pickling():
    return make_pipeline(Pickling(), LinearDiscriminantAnalysis())


def no_estimator():
    return "LDA"
