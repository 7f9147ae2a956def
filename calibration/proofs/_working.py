"""The assumptions and steps of a proof, written out in Markdown."""

import sympy as sp

from calibration.proofs._alphabet import Alphabet, tex
from calibration.proofs._rewriting import Rule, Step, Sum

Equation = tuple[sp.MatrixExpr, sp.MatrixExpr]


def display(lines: str) -> str:
    """Set lines of TeX as displayed maths."""
    return f"$$\n\\begin{{aligned}} {lines} \\end{{aligned}}\n$$"


def describe_assumptions(
    invertible: tuple[sp.MatrixExpr, ...],
    symmetric: tuple[sp.MatrixSymbol, ...],
    where: dict[sp.MatrixSymbol, sp.MatrixExpr],
    given: tuple[Equation, ...],
) -> str:
    """State the abbreviations and everything that is assumed."""
    groups = {
        "Here": [f"{tex(symbol)} = {tex(value)}" for symbol, value in where.items()],
        "Given:": [f"{tex(left)} = {tex(right)}" for left, right in given],
        "Assumed symmetric:": [tex(matrix) for matrix in symmetric],
        "Assumed invertible:": [tex(matrix) for matrix in invertible],
    }
    sentences = [
        f"{label} {', '.join(f'${item}$' for item in items)}."
        for label, items in groups.items()
        if items
    ]
    return " ".join(sentences if invertible else [*sentences, "Nothing is assumed invertible."])


def describe_steps(
    alphabet: Alphabet, reductions: list[tuple[str, Sum, list[Step]]]
) -> tuple[str, ...]:
    """List the rules that were needed, each after those it rests on, then the rewriting."""
    needed: set[Rule] = set()
    waiting = [rule for _, _, steps in reductions for rule, _ in steps]
    while waiting:
        if (rule := waiting.pop()) not in needed:
            needed.add(rule)
            waiting += rule.overlapping + rule.tidying
    ordered = sorted((rule for rule in needed if not _cancels(rule)), key=lambda rule: rule.number)
    names = {rule: f"rule {number}" for number, rule in enumerate(ordered, start=1)}

    paragraphs = [_describe_rule(alphabet, rule, names) for rule in ordered]
    for opening, difference, steps in reductions:
        lines = [(f"{names.get(rule, 'cancelling').capitalize()} leaves", to) for rule, to in steps]
        for lead, terms in [(opening, difference), *lines]:
            result = "\n\n" + display("& " + alphabet.sum_tex(terms)) if terms else " $0$."
            paragraphs.append(f"{lead}:{result}")
    return tuple(paragraphs)


def _cancels(rule: Rule) -> bool:
    """Tell whether a rule merely cancels a symbol with its inverse, which needs no number."""
    plain = len(rule.word) == 2 and rule.replacement == {(): 1} and not rule.tidying
    return plain and str(rule.source).startswith("the inverse")


def _describe_rule(alphabet: Alphabet, rule: Rule, names: dict[Rule, str]) -> str:
    if isinstance(rule.source, str):
        reason = f"From {rule.source}"
    else:
        start, end = (names.get(parent, "cancelling") for parent in rule.overlapping)
        reason = (
            f"In ${alphabet.word_tex(rule.source)}$, rewrite the start by {start}, or else a later "
            f"part by {end}. From equating the two results"
        )
    if tidying := [name for parent, name in names.items() if parent in rule.tidying]:
        reason += f", simplified by {', '.join(tidying)}"
    equation = f"{alphabet.word_tex(rule.word)} &= {alphabet.sum_tex(rule.replacement)}"
    return f"*{names[rule].capitalize()}.* {reason}:\n\n{display(equation)}"
