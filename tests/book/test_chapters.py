"""The book as it is stored: its conventions, its ledger and its reference."""

import doctest
import inspect
import subprocess
import sys

import pytest

from book._tools import ROOT, conventions, ledger, notebooks, reference, students

CHAPTERS = notebooks.chapters()


def test_every_notebook_is_in_the_contents():
    found = [*ROOT.glob("book/*.ipynb"), *ROOT.glob("book/[a-z]*/*.ipynb")]
    assert sorted(found) == sorted(CHAPTERS)


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_a_chapter_follows_the_conventions(path):
    notebook = notebooks.read(path)
    assert list(conventions.faults(notebook)) == []
    assert notebooks.tidy(notebooks.read(path)) == notebook, "run `make refresh`"
    if path.stem != "index":
        exercises = filter(None, (conventions.EXERCISE.match(c.source) for c in notebook.cells))
        assert {exercise[2] for exercise in exercises} == {"by hand", "in code", "open"}


def test_no_student_notebook_uses_a_name_from_a_solution(tmp_path):
    students.write_all(tmp_path)
    assert len(list(tmp_path.rglob("*.ipynb"))) == len(CHAPTERS)
    command = [sys.executable, "-m", "ruff", "check", "--isolated", "--select", "F821", tmp_path]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_every_claim_is_checked_once():
    assert list(ledger.faults(ledger.stored(), ledger.PAPERS)) == []


def test_the_ledger_agrees_with_the_chapters():
    page = ledger.PAGE.read_text(encoding="utf-8")
    assert page.splitlines() == ledger.render(ledger.stored()).splitlines(), "run `make refresh`"


def test_the_reference_lists_every_public_module_once():
    pages = [p.read_text(encoding="utf-8") for p in ROOT.glob("book/appendices/reference/*.md")]
    parts = reference.REQUEST.findall("\n".join(pages))
    listed = [module for part in parts for module in reference.modules_in(part)]
    assert sorted(listed) == sorted(reference.public_names())
    assert all(map(reference.modules_in, parts)), "a page asks for a part with no public name"


def test_every_public_function_and_class_has_an_example():
    lacking = [
        f"{module}.{name}"
        for module, names in reference.public_names().items()
        for name, value in names.items()
        if inspect.isclass(value) or inspect.isroutine(value)
        if all(
            example.options.get(doctest.SKIP)
            for example in doctest.DocTestParser().get_examples(value.__doc__ or "")
        )
    ]
    assert lacking == []
