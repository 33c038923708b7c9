"""Models as a lab would write them. The networks need PyTorch, and skorch or Braindecode."""

from typing import Any

from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline


def pipeline() -> Any:
    """The example in docs/own-decoder.md."""
    return make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression(max_iter=1000))


def skorch() -> Any:
    """The log power behind eight learnt spatial filters."""
    import torch
    from skorch import NeuralNetClassifier

    class Network(torch.nn.Module):
        def __init__(self) -> None:
            super().__init__()
            self.filters = torch.nn.LazyConv1d(8, 1, bias=False)
            self.head = torch.nn.Sequential(torch.nn.BatchNorm1d(8), torch.nn.Linear(8, 2))

        def forward(self, windows: Any) -> Any:
            return self.head(self.filters(windows).square().mean(dim=2).log())

    settings = {"max_epochs": 15, "lr": 0.02, "train_split": None, "iterator_train__shuffle": True, "verbose": 0}
    return NeuralNetClassifier(Network, criterion=torch.nn.CrossEntropyLoss, optimizer=torch.optim.Adam, **settings)


def braindecode() -> Any:
    import torch
    from braindecode import EEGClassifier

    return EEGClassifier("ShallowFBCSPNet", optimizer=torch.optim.Adam, lr=0.002, max_epochs=3, train_split=None)
