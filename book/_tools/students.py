"""Copies of the chapters for a class, with room to answer in place of each solution."""

import copy
import re
from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from book._tools import ROOT, BookError, notebooks
from book._tools.conventions import EXERCISE

# The appendices are not copied, so a link to one keeps only its words.
_APPENDIX_LINK = re.compile(r"\[([^\[\]]+)\]\((?!https?:)[^()\s]+\.md(#[^()\s]*)?\)")


def without_solutions(notebook: NotebookNode) -> NotebookNode:
    student = copy.deepcopy(notebook)
    cells = []
    for cell in student.cells:
        if "solution" in notebooks.tags(cell):
            continue
        cells.append(cell)
        if cell.cell_type == "markdown":
            cell.source = _APPENDIX_LINK.sub(r"\1", cell.source)
        if exercise := EXERCISE.match(cell.source):
            by_hand = exercise[2] == "by hand"
            room = (
                new_markdown_cell("*Your answer.*") if by_hand else new_code_cell("# Your answer")
            )
            cells.append(room)
    student.cells = cells
    return notebooks.tidy(student)


def write_all(folder: Path) -> None:
    """Keep the book's folders, so that links between chapters still work."""
    if folder.resolve().is_relative_to(ROOT / "book"):
        raise BookError(f"{folder} is inside book/, where the originals are. Name another folder.")
    for path in notebooks.chapters():
        student = without_solutions(notebooks.read(path))
        notebooks.write(student, folder / path.relative_to(ROOT / "book"))
