"""Display, exports, and writing files."""

import json
import os
from xml.etree import ElementTree

import pytest

import smtassert
from smtassert import InputError
from smtassert.api.files import write_text

MARKUP = "<script>alert(1)</script>"


@pytest.fixture(scope="module")
def things():
    leak, handshake = smtassert.example("leak"), smtassert.example("needham_schroeder")
    run, results = handshake.honest_run(), handshake.check()
    return {
        "protocol": handshake,
        "knowledge": leak.knowledge(),
        "holds": leak.query("<v>_k = <0>_y"),
        "fails": leak.query("<v>_k = <1>_y"),
        "proof": leak.query("<v>_k = <0>_y").proof,
        "leaks": leak.leaks(),
        "leak": leak.leaks()[0],
        "results": results,
        "attack": next(r for r in results if (r.kind, r.verdict) == ("secret", "fails")),
        "run": run,
        "steps": run.upto(1).enabled(),
        "twins": run.compare(run),
    }


@pytest.mark.parametrize(
    ("name", "shown", "extra_formats"),
    [
        ("protocol", "responder", ["json"]),
        ("knowledge", "{v}_k", []),
        ("holds", "holds", ["json", "tex", "smt2"]),
        ("fails", "fails", ["smt2"]),
        ("proof", "{v}_k", ["json", "tex", "smt2"]),
        ("leaks", "{v}_k", []),
        ("leak", "{v}_k", []),
        ("results", "attack found", []),
        ("attack", "nb_2", ["json", "tex", "smt2", "svg"]),
        ("run", "na_1", ["svg"]),
        ("steps", "receive", []),
        ("twins", "na_1", ["svg"]),
    ],
)
def test_everything_prints_displays_and_saves(things, name, shown, extra_formats, tmp_path):
    thing = things[name]
    assert shown in repr(thing)
    assert str(thing) == repr(thing)
    assert thing._repr_html_().count("</") > 1
    assert list(thing.formats) == ["txt", "html", *extra_formats]
    starts = {"html": "<!doctype html", "json": "{", "svg": "<svg"}
    within = {"txt": shown, "tex": "\\end{document}", "smt2": "(check-sat)"}
    for suffix in thing.formats:
        thing.save(tmp_path / f"out.{suffix.upper()}")
        text = (tmp_path / f"out.{suffix.upper()}").read_text(encoding="utf-8")
        assert text == thing.export(suffix)
        assert text.lower().startswith(starts.get(suffix, ""))
        assert within.get(suffix, "") in text


def test_a_chart_is_an_svg_file_with_the_runs_messages(things):
    chart = ElementTree.fromstring(things["run"].export("svg"))
    assert chart.tag == "{http://www.w3.org/2000/svg}svg"
    assert "nb_2" in "".join(chart.itertext())


def test_an_expression_is_a_string_that_displays_as_a_formula():
    expression = smtassert.example("leak").parse("⟨v⟩_k = ⟨0⟩_y ∧ v = v")
    assert expression == "exists y: {v}_k = {0}_y and v = v"
    assert "<code" in expression._repr_html_()


def test_a_users_text_stays_text():
    goals = [{"name": MARKUP, "kind": "derivable", "term": "k"}]
    protocol = smtassert.example("leak").replace(name=MARKUP, goals=goals)
    for thing in (protocol, protocol.check(), protocol.check(MARKUP)):
        for html in (thing._repr_html_(), thing.export("html")):
            assert "&lt;script&gt;" in html
            assert MARKUP not in html


def test_a_saved_protocol_loads_again(tmp_path):
    board = smtassert.assume(terms=["{ключ}_k"])
    board.save(tmp_path / "board.json")
    assert smtassert.load(tmp_path / "board.json").to_dict() == board.to_dict()


@pytest.mark.parametrize("name", ["holds", "proof", "attack"])
def test_saved_evidence_verifies(things, name, tmp_path):
    things[name].save(tmp_path / "evidence.json")
    assert "valid" in str(smtassert.verify(tmp_path / "evidence.json"))


def test_a_proof_that_uses_a_runs_names_verifies(things, tmp_path):
    run = things["protocol"].start().step(2, {"na": "n_I1", "a": "I"}).step(2)
    run.query("(nb_2, n_I1)").save(tmp_path / "proof.json")
    assert "(nb_2, n_I1)" in str(smtassert.verify(tmp_path / "proof.json"))


def test_an_altered_proof_is_refused(things, tmp_path):
    proof = json.loads(things["proof"].export("json"))
    del proof["steps"][-1]
    (tmp_path / "proof.json").write_text(json.dumps(proof))
    with pytest.raises(smtassert.ProofError):
        smtassert.verify(tmp_path / "proof.json")


def test_a_missing_format_is_refused_and_nothing_is_written(things, tmp_path):
    with pytest.raises(InputError, match="no 'tex' format; it has: txt, html, smt2"):
        things["fails"].save(tmp_path / "proof.tex")
    with pytest.raises(InputError, match=r"must end in one of: \.txt, \.html, \.smt2"):
        things["fails"].save(tmp_path / "proof")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(28, "No space left"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(
    tmp_path, monkeypatch, failure, raised
):
    def fail(descriptor):
        raise failure

    write_text(tmp_path / "report.html", "old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        write_text(tmp_path / "report.html", "new")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [
        ("report.html", "old")
    ]


@pytest.mark.skipif(os.name != "posix", reason="needs symbolic links and modes")
def test_a_write_follows_a_link_and_keeps_the_mode(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    write_text(link, "new")
    assert (link.is_symlink(), target.read_text()) == (True, "new")
    assert target.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("place", ["absent/out.txt", "."])
def test_a_place_that_cannot_be_written_is_an_input_error(tmp_path, place):
    with pytest.raises(InputError, match="cannot write the file"):
        write_text(tmp_path / place, "text")
