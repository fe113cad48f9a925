"""A proof in LaTeX: trees if it is short, and numbered lines if it is long."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

from smtassert.check.kernel.proof import Proof
from smtassert.report.document import Tree
from smtassert.report.formats.tex_formulas import formula, text
from smtassert.report.narration.outline import CASE, TAKE, outline
from smtassert.report.narration.proof_names import ProofNames
from smtassert.report.narration.proofs import atoms, reason
from smtassert.report.narration.trees import proof_trees
from smtassert.report.spans import clipped
from smtassert.syntax.printer import Printer

_PREAMBLE = r"""\documentclass{article}
\usepackage[a4paper,margin=2cm]{geometry}
\usepackage{amsmath,graphicx,bussproofs}
\begin{document}"""
_NEEDS = r"""% Needs \usepackage{amsmath,graphicx,bussproofs}.
% TeX Live has bussproofs in its mathscience collection (on Debian, texlive-science)."""
_LAYOUT = r"\raggedright\setlength{\parindent}{0pt}"
# \saTree shrinks the tree on the stack of bussproofs to the line, if it has to.
_TREE = (
    r"\def\saTree#1{\par\bigskip\sbox0{#1\bottomAlignProof\DisplayProof}\centerline{"
    r"\ifdim\wd0>\linewidth\resizebox{\linewidth}{!}{\usebox0}\else\usebox0\fi}\bigskip}"
)
_LINE = (
    r"\def\saLine#1#2#3#4{\par\smallskip\hangindent=\dimexpr#2em+5em\relax"
    r"\makebox[3em][r]{#1\enspace}\hspace*{#2em}#3"
    r"\hspace{1em plus 1fill}\penalty0\hspace*{0pt plus 1fill}{\small #4}\par}"
)
_INFERENCES = ("Unary", "Unary", "Binary", "Trinary", "Quaternary", "Quinary")
_DEEPEST_CASE = 12
# TeX holds a whole paragraph in memory.
_LONGEST_FORMULA = 20_000
_LARGEST_REPEATED = 30
_MOST_ATOMS = 50


def latex(proof: Proof, show: Printer | None = None, *, standalone: bool = True) -> str:
    """A document for pdflatex, or without `standalone` a piece to `\\input` into one."""
    show = show or Printer()
    names = ProofNames(proof)
    trees = proof_trees(proof, names, show)
    body = [*(_forest(trees) if trees else _lines(proof, names, show))]
    for rule, label in names.deductions.items():
        premises = ", ".join([_inline(show(premise)) for premise in rule.premises])
        body.append(rf"\par {label}: {premises} $\Rightarrow$ {_inline(show(rule.conclusion))}")
    if sealed := atoms(proof.sequent, list(names.certificates)):
        terms = ", ".join([_inline(show(atom)) for atom in sealed[:_MOST_ATOMS]])
        more = r", \dots" if len(sealed) > _MOST_ATOMS else "."
        body.append(rf"\par\medskip Sealed, so no rule looks inside: {terms}{more}")
    body = [r"\begingroup", _LAYOUT, *body, r"\par\endgroup"]
    lines = [_PREAMBLE, *body, r"\end{document}"] if standalone else body
    return "\n".join([_NEEDS, *lines]) + "\n"


def _inline(printed: str) -> str:
    return f"${formula(clipped(printed, _LONGEST_FORMULA))}$"


def _forest(trees: tuple[Tree, ...]) -> Iterator[str]:
    yield _TREE
    for number, tree in enumerate(trees, 1):
        yield from _tree(tree)
        yield r"\saTree{" + (rf"$\Pi_{{{number}}}$:\quad" if number < len(trees) else "") + "}"


def _tree(tree: Tree) -> Iterator[str]:
    marks = f"^{{{','.join(map(str, tree.marks))}}}" if tree.marks else ""
    conclusion = formula(tree.conclusion)
    if tree.lemma:
        yield rf"\AxiomC{{$\Pi_{{{tree.lemma}}}$}}"
        if conclusion:
            yield rf"\noLine\UnaryInfC{{${conclusion}$}}"
    elif not tree.rule:
        yield rf"\AxiomC{{$[{conclusion}]{marks}$}}"
    else:
        for premise in tree.premises:
            yield from _tree(premise)
        if not tree.premises:
            yield r"\AxiomC{}"
        yield rf"\RightLabel{{\scriptsize {text(tree.rule)}{f'${marks}$' if marks else ''}}}"
        yield rf"\{_INFERENCES[len(tree.premises)]}InfC{{${conclusion}$}}"


def _lines(proof: Proof, names: ProofNames, show: Printer) -> Iterator[str]:
    typeset = cache(lambda node: _inline(show(names(node))))
    yield _LINE
    for certificate, label in names.certificates.items():
        yield rf"\saLine{{{label}.}}{{0}}{{{typeset(certificate)}}}{{given}}"
    yield r"\medskip"
    entries, goal = outline(proof), proof.steps[-1].conclusion
    for entry in entries:
        if entry.rule == TAKE:
            claim = f"Take {', '.join(map(typeset, entry.terms))} with {typeset(entry.conclusion)}"
        elif entry.rule == CASE:
            claim = f"Case {typeset(entry.conclusion)}:"
        elif (
            entry.conclusion is goal and goal.size > _LARGEST_REPEATED and entry is not entries[-1]
        ):
            claim = "the goal"
        else:
            claim = typeset(entry.conclusion)
        depth, why = min(entry.depth, _DEEPEST_CASE), text(reason(entry, names))
        yield rf"\saLine{{{entry.number}.}}{{{depth}}}{{{claim}}}{{{why}}}"
