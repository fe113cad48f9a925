"""However an editor saved a file, and however its author typed it, it means the same."""

import io
import json
import unicodedata

import pytest
from schema_samples import FULL, edited, meaning, problems

from smtassert.errors import InputError
from smtassert.schema import from_dict, load, loads

CLEAN = meaning(from_dict(FULL))
TEXT = json.dumps(FULL, indent=2)


def saved(tmp_path, data):
    path = tmp_path / "my protocol.json"
    path.write_bytes(data)
    return path


def about(agent, title):
    goal = {"name": title, "kind": "derivable", "term": f"pk({agent})"}
    return json.dumps({"agents": [agent], "goals": [goal]}, ensure_ascii=False)


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_any_unicode_encoding_is_read_with_or_without_a_mark(tmp_path, encoding, mark):
    text = mark + TEXT.replace("exists ", "∃").replace("\n", "\r\n")
    assert meaning(load(saved(tmp_path, text.encode(encoding)))) == CLEAN


@pytest.mark.parametrize(
    ("encoding", "agent", "title"),
    [
        ("cp1252", "Zoë", "José’s “key” – geprüft"),
        ("mac_roman", "Zoë", "José’s clé geprüft"),
        ("cp1250", "Michał", "klucz Michała"),
        ("cp1251", "Чингиз", "ключ открыт"),
        ("gbk", "张三", "密钥已经泄露"),
        ("cp949", "철수", "열쇠 공개"),
        ("cp932", "太郎", "鍵の表示"),
    ],
)
def test_a_legacy_code_page_is_read_with_a_warning(tmp_path, encoding, agent, title):
    protocol = load(saved(tmp_path, about(agent, title).encode(encoding)))
    assert (protocol.agents[0].text, protocol.goals[0].name) == (agent, title)
    [warning] = protocol.warnings
    assert "the file is not UTF-8, and was read as" in warning.message


def test_one_stray_byte_does_not_garble_the_rest_of_a_utf8_file(tmp_path):
    data = about("Zoë", "caf?").replace("pk(Zoë)", "⟨Zoë⟩_0").encode().replace(b"?", b"\xe9")
    [goal] = load(saved(tmp_path, data)).goals
    assert (goal.name, repr(goal.what)) == ("café", "{Zoë}_0")


def test_an_error_in_a_legacy_file_says_which_code_page_was_assumed(tmp_path):
    with pytest.raises(InputError, match=r"(?s)'é' is not a declared agent.*as Windows-1252"):
        load(saved(tmp_path, '{"compromised": ["é"]}'.encode("cp1252")))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\n", "\r"),
        ("\n", ' // a "note", [with] marks\n'),
        ('"agents":', '/* "x": {\n */ "agents":'),
        ("\n  ]", ",\n  ]"),
        ("\n}", ", // last\n}"),
        ("  ", "\u00a0\u00a0"),
        (" and ", "\u00a0∧\u2009"),
        (" and ", "\n\tAND "),
        ("exists x, y:", "∃𝑥, 𝑦."),
        ("=>", "⟹"),
        ('"send"', '"Send"'),
        ('"send"', '"ｓｅｎｄ"'),
        ('"secret"', '"SECRET"'),
        ('"fails"', '"Fails"'),
        ('"nonce"', '"Nonce"'),
        ('"strip"', '"STRIP "'),
        ('"count": 2', '"count": 2.0'),
        ('"B"', '" B"'),
    ],
)
def test_another_spelling_gives_the_same_protocol(old, new):
    assert old in TEXT
    protocol = loads(TEXT.replace(old, new))
    assert meaning(protocol) == CLEAN
    assert meaning(from_dict(json.loads(protocol.source))) == CLEAN


def test_comment_marks_and_commas_inside_a_string_stay():
    assert loads('{"name": "a // b /* c */ ,] \\" ,}"}').name == 'a // b /* c */ ,] " ,}'


def test_lines_are_counted_through_comments_and_any_line_end():
    for end in ("\n", "\r\n", "\r"):
        [problem] = problems(f'{{/*{end}*/ // one{end}"keys": [{end}"0"]}}')
        assert problem.line == 4


def test_a_name_is_the_same_in_either_normal_form():
    text = about("Zoë", "t").replace("pk(Zoë)", unicodedata.normalize("NFD", "pk(Zoë)"))
    protocol = loads(text)
    assert protocol.goals[0].what.children == protocol.agents[:1]


@pytest.mark.parametrize("path", ["sessions.0.with.v", "goals.0.term", "knowledge.A.terms.0"])
def test_a_numeral_may_be_a_json_number(path):
    assert meaning(from_dict(edited(FULL, path, 3))) == meaning(from_dict(edited(FULL, path, "3")))


def test_a_numeral_may_be_very_long_or_listed_as_a_constant():
    digits = "9" * 5000
    assert [c.text for c in loads(f'{{"constants": [0, {digits}]}}').constants] == ["0", digits]


def test_half_a_surrogate_pair_becomes_a_replacement_character():
    assert loads('{"name": "a\\ud800 \\ud83d\\ude00"}').name == "a\ufffd 😀"


def test_a_dash_is_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(TEXT.encode("utf-16"))))
    protocol = load("-")
    assert (meaning(protocol), protocol.file) == (CLEAN, "<stdin>")
