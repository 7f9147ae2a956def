"""Tools that execute, build and check the book. `python -m book --help` lists the commands."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "_build"


class BookError(Exception):
    """A fault in the book, with a message that says where it is."""
