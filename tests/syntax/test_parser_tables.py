import sys

import pytest

from smtassert.syntax import parser


@pytest.fixture
def parse_afresh(monkeypatch):
    def parse(folder):
        monkeypatch.setattr(parser, "_cache_folder", lambda: folder)
        return parser._parser.__wrapped__().parse("A says p(a) AND q", "start")

    return parse


EXPECTED = parser.parse("A says p(a) and q")


def test_the_tables_are_written_once_and_then_read(parse_afresh, tmp_path):
    assert parse_afresh(tmp_path) == EXPECTED
    (tables,) = tmp_path.iterdir()
    written = tables.stat().st_mtime_ns
    assert parse_afresh(tmp_path) == EXPECTED
    assert [file.stat().st_mtime_ns for file in tmp_path.iterdir()] == [written]


def test_damaged_tables_are_made_again(parse_afresh, tmp_path, capsys):
    parse_afresh(tmp_path)
    (tables,) = tmp_path.iterdir()
    tables.write_bytes(tables.read_bytes()[:500])
    assert parse_afresh(tmp_path) == EXPECTED
    assert tables.stat().st_size > 500
    assert capsys.readouterr().err == ""


def test_parsing_needs_no_place_to_write(parse_afresh, tmp_path, capsys):
    (tmp_path / "a file").touch()
    assert parse_afresh(tmp_path / "a file" / "below it") == EXPECTED
    assert capsys.readouterr().err == ""


@pytest.mark.skipif(sys.platform != "linux", reason="other systems name other folders")
def test_the_tables_go_to_the_users_cache_folder(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", "relative, and so ignored")
    parser._parser.__wrapped__()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "chosen"))
    parser._parser.__wrapped__()
    folders = {file.parent.relative_to(tmp_path).as_posix() for file in tmp_path.rglob("*.tables")}
    assert folders == {".cache/smtassert", "chosen/smtassert"}
