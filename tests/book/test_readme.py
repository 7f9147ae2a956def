"""The README repeats things that stand elsewhere, and must agree with them."""

import re

import pytest

from book._tools import ROOT, ledger, readme

TEXT = (ROOT / "README.md").read_text(encoding="utf-8")


def block(language):
    return re.search(rf"```{language}\n(.*?)```", TEXT, re.DOTALL)[1]


def table_under(heading, text):
    section = text.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return re.search(r"(^\|.*\n)+", section, re.MULTILINE)[0]


def test_the_example_prints_what_is_shown(capsys):
    exec(block("python"), {})
    assert capsys.readouterr().out == block("text")


def test_the_counts_are_the_ledgers():
    counts = table_under("Counts", ledger.PAGE.read_text(encoding="utf-8"))
    assert table_under("What holds in the papers", TEXT) == counts


@pytest.mark.parametrize(("row", "workload"), list(enumerate(["raking", "greg", "logit", "small"])))
def test_a_speed_is_the_measured_one(row, workload):
    page = (ROOT / "book/appendices/performance.md").read_text(encoding="utf-8")
    peers = table_under("Speed", page)
    against_r = page.split("<!-- r -->")[1]
    ours, _, on_peer = re.search(rf"\| {workload} \| (.*)", peers)[1].split(" | ")[:3]
    on_r = re.search(rf"\| {workload} \| (.*)", against_r)[1].split(" | ")[1]
    line = table_under("Speed", TEXT).splitlines()[2 + row]
    assert line.endswith(f"| {ours} | {on_peer} | {on_r} |")


def test_the_figure_is_the_front_pages():
    assert f'src="{readme.FIGURE.relative_to(ROOT).as_posix()}"' in TEXT
    assert readme.FIGURE.read_bytes() == readme.front_figure(), "run `make refresh`"


def test_every_link_leads_to_a_file():
    links = re.findall(r"\]\(([^)]+)\)", TEXT)
    assert links
    assert [link for link in links if not (ROOT / link).is_file()] == []
