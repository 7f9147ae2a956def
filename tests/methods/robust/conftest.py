import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from calibration import datasets


@pytest.fixture(scope="session")
def from_r():
    return json.loads((Path(__file__).parents[2] / "reference" / "robust.json").read_text())


@pytest.fixture(scope="session")
def towns():
    frame = datasets.mu284()
    x, y = frame["S82"].to_numpy(float), frame["P85"].to_numpy(float)
    X = np.column_stack([np.ones(284), x])
    return SimpleNamespace(x=x, y=y, X=X, totals=X.sum(axis=0))


@pytest.fixture
def sample():
    """A simulated sample with unequal weights, three auxiliaries and an outlier at 0."""
    rng = np.random.default_rng(7)
    X = np.column_stack([np.ones(40), rng.lognormal(2, 0.4, (40, 2))])
    c, d = X[:, 1], rng.uniform(5, 15, 40)
    y = X @ [3, 2, -1] + 0.3 * np.sqrt(c) * rng.normal(size=40)
    y[0] += 500
    return SimpleNamespace(X=X, y=y, c=c, d=d, totals=d @ X * [1, 1.02, 0.99])
