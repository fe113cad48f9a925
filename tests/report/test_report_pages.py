import re
import shutil
import subprocess
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from reporting import MARKUP, ask, assuming, check, deep_proof, outcome, protocol

from smtassert.report import Document, as_html, chart, latex, narrate, page
from smtassert.report.formats.tex_formulas import formula

SVG = "{http://www.w3.org/2000/svg}"


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = set(), set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes.update(name for name, _ in attributes)

    def handle_data(self, data):
        self.text += data


def test_users_text_stays_text_and_the_page_fetches_nothing():
    actions = [{"action": "phase", "name": MARKUP}, {"action": "send", "term": "A"}]
    (found,) = check(
        name=MARKUP,
        description=MARKUP,
        agents=["A"],
        roles={"r": {"description": MARKUP, "actions": actions}},
        sessions=[{"role": "r", "agent": "A"}],
        goals=[{"name": MARKUP, "description": MARKUP, "kind": "executable"}],
    )
    html = page(MARKUP, [narrate(thing) for thing in (found, [found], found.protocol)])
    parsed = Parsed(html)
    assert 'class="chart"' in html
    assert "script" not in parsed.tags
    assert not parsed.attributes & {"src", "href"}
    assert not re.search("\x1b|url\\(|@import", html)
    assert "<script>alert(1)</script>" in parsed.text
    assert "<script>" in "".join(ElementTree.fromstring(chart(found.evidence)).itertext())


def test_a_fragments_style_reaches_nothing_outside_it():
    things = (outcome("logic/leak"), outcome("runs/needham_schroeder", 2))
    fragment = as_html(Document(tuple(block for each in things for block in narrate(each).blocks)))
    sheet = re.sub(r"@media[^{]*\{", "", re.search("<style>(.*)</style>", fragment)[1])
    selectors = [s.strip() for rule in re.findall(r"([^{}]+)\{", sheet) for s in rule.split(",")]
    assert len(selectors) > 20
    assert all(selector.startswith(".smtassert") for selector in selectors)


def test_a_short_proof_is_a_tree_and_a_long_one_is_folded():
    short = as_html(narrate(outcome("logic/leak")))
    assert "∃y: {v}_k = {0}_y" in Parsed(short).text
    long = as_html(narrate(deep_proof(200)))
    assert "<details><summary>As a tree, from the conclusion back</summary>" in long


def test_a_chart_has_a_lifeline_for_each_agent_and_marks_what_the_intruder_made():
    svg = ElementTree.fromstring(chart(outcome("runs/needham_schroeder", 2).evidence.run))
    names = [
        "".join(t.itertext()) for t in svg.iter(f"{SVG}text") if t.get("text-anchor") == "middle"
    ]
    assert names == ["A", "initiator", "I", "intruder", "B", "responder"]
    heads = [path.get("fill") for path in svg.iter(f"{SVG}path") if path.get("fill")]
    assert [colour != svg.get("fill") for colour in heads] == [
        False,
        True,
        False,
        False,
        False,
        True,
    ]


def test_long_assertions_are_wrapped_inside_the_chart():
    long = " and ".join(f"p({number})" for number in range(100))
    (found,) = check(
        agents=["A"],
        predicates={"p": 1},
        roles={"r": {"actions": [{"action": "insert", "assertion": long}]}},
        sessions=[{"role": "r", "agent": "A"}],
        goals=[{"name": "g", "kind": "executable"}],
    )
    svg = ElementTree.fromstring(chart(found.evidence))
    texts = [(float(t.get("x")), "".join(t.itertext()).strip()) for t in svg.iter(f"{SVG}text")]
    assert long in " ".join(text for _, text in texts)
    assert all(x + 7.2 * len(text) <= float(svg.get("width")) for x, text in texts)


@pytest.mark.parametrize(
    ("printed", "typeset"),
    [
        ("{v}_k = x1", r"\{v\}_{k} = x_{1}"),
        ("({m}_h(k), a)", r"(\{m\}_{h(k)},\allowbreak a)"),
        ("{m}_{a}_b = c", r"\{m\}_{\{a\}_{b}} = c"),
        ("{m}_(a, b)", r"\{m\}_{(a,\allowbreak b)}"),
        ("exists α: p or q", r"\exists \alpha \colon\allowbreak p \lor q"),
        ("zoë_b'", r"\text{\itshape zo\"{e}{\_}b$'$}"),
        ("Ж", r"\text{\itshape {\upshape\scriptsize[U+0416]}}"),
    ],
)
def test_notation_becomes_mathematics(printed, typeset):
    assert formula(printed) == typeset


def test_a_short_proof_is_typeset_as_trees_with_its_assumptions_discharged():
    source = latex(outcome("logic/leak").evidence.proof, standalone=False)
    assert r"\documentclass" not in source
    for text in (source, latex(outcome("logic/leak").evidence.proof)):
        assert text.startswith(r"% Needs \usepackage{amsmath,graphicx,bussproofs}")
    assumed = set(re.findall(r"\]\^\{(\d+)\}", source))
    discharged = ",".join(re.findall(r"e\$\^\{([\d,]+)\}", source))
    assert assumed == set(discharged.split(",")) != {""}


def has_latex():
    kpsewhich = shutil.which("pdflatex") and shutil.which("kpsewhich")
    return (
        kpsewhich
        and not subprocess.run([kpsewhich, "bussproofs.sty"], capture_output=True).returncode
    )


@pytest.mark.skipif(not has_latex(), reason="needs pdflatex with bussproofs")
def test_latex_compiles_for_short_long_and_foreign_proofs(tmp_path):
    names = ["Zoë", "Žo_fia'", "Алиса", "投票", "κ", "straße"]
    foreign = assuming(
        *[f"gültig({{{n}}}_{n})" for n in names], nonces=names, predicates={"gültig": 1}
    )
    nested = "{0}_" * 60 + "0"
    proofs = [
        outcome("logic/leak").evidence.proof,
        outcome("logic/tally", 1).evidence.proof,
        ask(foreign, "gültig({Zoë}_Zoë) and gültig({投票}_投票)").answer.proof,
        ask(foreign, " and ".join(f"gültig({{{n}}}_{n})" for n in names)).answer.proof,
        ask(protocol("logic/leak"), f"{nested} = {nested}").answer.proof,
        deep_proof(300),
    ]
    pieces = [latex(proof, standalone=False) for proof in proofs[1:]]
    source = latex(proofs[0]).replace(r"\end{document}", "".join(pieces) + r"\end{document}")
    assert source.isascii()
    (tmp_path / "proofs.tex").write_text(source)
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "proofs.tex"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stdout
    assert "Missing character" not in (tmp_path / "proofs.log").read_text(errors="replace")
