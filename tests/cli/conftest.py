import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from calibration.cli.main import main

SAMPLE = """\
id,region,sex,income,d
007,Zürich,f,1200.5,10.5
008,Zürich,m,2400,12
009,Zürich,m,1850.25,9.5
010,NA,f,3100,20
011,NA,m,990,18.25
012,NA,f,1500,15
013,None,f,2750,30
014,None,m,1300,25.5
"""
TARGETS = """\
variable,level,total
region,NA,1500
region,None,1450
region,Zürich,1050
sex,f,2100
sex,m,1900
income,,7500000.5
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    """Work in an empty folder that holds sample.csv and targets.csv."""
    monkeypatch.chdir(tmp_path)
    Path("sample.csv").write_bytes(SAMPLE.encode())
    Path("targets.csv").write_bytes(TARGETS.encode())
    return SimpleNamespace(sample=SAMPLE, targets=TARGETS)


@pytest.fixture
def frame():
    return pd.read_csv("sample.csv", dtype={"id": str}, keep_default_na=False)


@pytest.fixture
def expected(frame):
    """The linear method's weights from their closed form, without the package."""
    regions = [frame["region"] == name for name in ("NA", "None", "Zürich")]
    X = np.column_stack([*regions, frame["sex"] == "f", frame["income"]]).astype(float)
    d, totals = frame["d"].to_numpy(), np.array([1500, 1450, 1050, 2100, 7500000.5])
    return d * (1 + X @ np.linalg.solve(X.T * d @ X, totals - d @ X))


@pytest.fixture
def command(capsys):
    def run(*arguments):
        code = main(arguments)
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return run


@pytest.fixture
def weight(command):
    """Run `calibration weight`; `.weights` has the new column and `.record` the JSON."""

    def run(*options, sample="sample.csv", targets="targets.csv", method="linear", out="out.tsv"):
        result = command(
            *("weight", sample, "--targets", targets, "--weights", "d", "--method", method),
            *("--out", out, "--json", "run.json", "--overwrite", *options),
        )
        if Path("run.json").exists():
            result.record = json.loads(Path("run.json").read_text("utf-8"))
        if result.code == 0 and out == "out.tsv":
            result.weights = pd.read_csv(out, sep="\t")["calibrated_weight"].to_numpy()
        return result

    return run
