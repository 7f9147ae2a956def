"""Run the command as ``python -m calibration``."""

from calibration.cli.main import run

if __name__ == "__main__":
    run()
