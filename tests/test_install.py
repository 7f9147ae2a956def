"""The package works outside the checkout, with its data, and with no extra installed."""

import os
import subprocess
import sys
import venv
from pathlib import Path

import pytest

pytestmark = pytest.mark.install

ROOT = Path(__file__).resolve().parents[1]

USE = """
import importlib.util, sys
import calibration as cal
from calibration import datasets

assert cal.__file__.startswith(sys.prefix), cal.__file__
assert not any(map(importlib.util.find_spec, ["sympy", "matplotlib", "book"]))
for name in datasets.__all__:
    arguments = [1] if name.startswith("rao_") else []
    assert len(getattr(datasets, name)(*arguments)), name

counts = datasets.schools()["stype"].value_counts().to_dict()
fit = cal.calibrate(datasets.schools_clustered(), {"stype": counts}, weights="pw")
print(round(fit.weights.sum()))
"""


def run(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("environment").resolve()
    venv.create(folder, with_pip=True)
    return folder / ("Scripts" if os.name == "nt" else "bin")


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_installs_and_works(source, scripts, tmp_path):
    if source == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT, cwd=tmp_path)
        (requirement,) = tmp_path.glob("*.whl")
    else:
        requirement = f"git+{ROOT.as_uri()}"
    run(scripts / "pip", "uninstall", "--yes", "calibration", cwd=tmp_path)
    run(scripts / "pip", "install", "--no-compile", requirement, cwd=tmp_path)

    assert run(scripts / "python", "-c", USE, cwd=tmp_path).strip() == "6194"
    assert "weight" in run(scripts / "calibration", "--help", cwd=tmp_path)
