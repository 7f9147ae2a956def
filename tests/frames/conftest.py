import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def sample():
    """A simulated survey of 60 households of 4 people, in two waves."""
    rng = np.random.default_rng(5)
    household = np.arange(240) // 4
    return pd.DataFrame(
        {
            "region": rng.choice(["north", "south", "west"], 240),
            "sex": rng.choice(["f", "m"], 240),
            "code": rng.integers(1, 4, 240),
            "income": rng.lognormal(3, 0.5, 240),
            "y": rng.normal(50, 10, 240),
            "d": rng.uniform(3, 5, 240),
            "household": household,
            "wave": np.where(household < 30, "spring", "autumn"),
        }
    )


@pytest.fixture
def targets():
    return {"region": {"north": 400, "south": 350, "west": 250}, "sex": {"f": 520, "m": 480}}


@pytest.fixture
def raked(sample, targets):
    """The weights for `targets` by plain proportional fitting, which shares no code with ours."""
    w = sample["d"]
    for _ in range(60):
        for name, totals in targets.items():
            w = w * sample[name].map(totals) / w.groupby(sample[name]).transform("sum")
    return w.to_numpy()
