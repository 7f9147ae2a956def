import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import calibration
from calibration.cli import diagnostics

WEIGHT = ("weight", "sample.csv", "--targets", "targets.csv", "--weights", "d")
INPUTS = {"sample.csv", "targets.csv"}


@pytest.mark.parametrize("option", ["--out", "--json", "--report"])
def test_nothing_is_overwritten_unasked(command, option):
    Path("old.csv").write_text("precious")
    run = command(*WEIGHT, option, "old.csv")
    assert (run.code, Path("old.csv").read_text()) == (2, "precious")
    assert "--overwrite" in run.err


@pytest.mark.skipif(os.name != "posix", reason="file modes")
def test_overwriting_keeps_a_private_file_private(command):
    Path("old.csv").touch(mode=0o600)
    assert command(*WEIGHT, "--out", "old.csv", "--overwrite").code == 0
    assert "calibrated_weight" in Path("old.csv").read_text("utf-8")
    assert Path("old.csv").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--out", "sample.csv"], "one of the input files"),
        (["--json", "./targets.csv"], "one of the input files"),
        (["--out", "a.csv", "--json", "a.csv"], "both name"),
        (["--out", "absent/a.csv"], "no folder"),
        (["--json", "."], "not an ordinary file"),
        (["--report", "a.pdf"], "must end in .html"),
    ],
)
def test_unsuitable_outputs_are_refused(command, files, options, message):
    assert message in command(*WEIGHT, *options, "--overwrite").err
    assert set(os.listdir()) == INPUTS
    assert Path("sample.csv").read_text("utf-8") == files.sample


@pytest.mark.parametrize(("error", "code"), [(KeyboardInterrupt(), 130), (OSError(28, "Full"), 2)])
def test_a_run_stopped_while_writing_changes_nothing(command, monkeypatch, error, code):
    def stop(*_):
        assert any(name.startswith(".calibration") for name in os.listdir())
        raise error

    Path("old.csv").write_text("precious")
    monkeypatch.setattr(diagnostics, "of_fit", stop)
    assert command(*WEIGHT, "--out", "old.csv", "--overwrite").code == code
    assert set(os.listdir()) == INPUTS | {"old.csv"}
    assert Path("old.csv").read_text() == "precious"


def test_a_file_that_appears_during_the_run_is_left_alone(command, monkeypatch):
    monkeypatch.setattr(diagnostics, "of_fit", lambda *_: Path("out.csv").write_text("theirs"))
    assert command(*WEIGHT, "--out", "out.csv").code == 2
    assert Path("out.csv").read_text() == "theirs"


@pytest.mark.skipif(os.name != "posix", reason="signals")
def test_a_terminated_process_leaves_no_draft():
    script = (
        "import runpy, signal; from calibration.cli import diagnostics;"
        f"diagnostics.of_fit = lambda *_: signal.raise_signal({signal.SIGTERM:d});"
        "runpy.run_module('calibration', run_name='__main__')"
    )
    environment = os.environ | {"PYTHONPATH": str(Path(calibration.__file__).parents[1])}
    arguments = [sys.executable, "-c", script, *WEIGHT, "--out", "out.csv"]
    assert subprocess.run(arguments, env=environment, capture_output=True).returncode == 130
    assert set(os.listdir()) == INPUTS
