import json
import re
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator
from schema_samples import FULL, edited, meaning

from smtassert.schema import json_schema, load, shipped

ROOT = Path(__file__).parents[2]
ACCEPTANCE = {path.stem: path for path in sorted(ROOT.glob("tests/acceptance/*/*.json"))}
VALIDATOR = Draft202012Validator(json_schema())


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def without_descriptions(value):
    if isinstance(value, dict):
        return {k: without_descriptions(v) for k, v in value.items() if k != "description"}
    if isinstance(value, list | tuple):
        return [without_descriptions(item) for item in value]
    return value


def test_the_stored_json_schema_is_current():
    stored = read(ROOT / "schemas" / "protocol.schema.json")
    assert stored == json_schema(), "run: smtassert schema > schemas/protocol.schema.json"


def test_every_field_of_the_json_schema_has_a_description():
    layout = json_schema()
    Draft202012Validator.check_schema(layout)
    models = [layout, *layout["$defs"].values()]
    assert all(field["description"] for m in models for field in m["properties"].values())


@pytest.mark.parametrize("path", [*shipped().values(), *ACCEPTANCE.values()], ids=lambda p: p.stem)
def test_the_file_meets_the_json_schema_and_warns_of_nothing_but_unused_parts(path):
    VALIDATOR.validate(read(path))
    # The corners are odd on purpose.
    for warning in load(path).warnings if path.parent.name != "corners" else ():
        assert re.search("never used|no session plays|no action uses the var", warning.message)


def test_the_json_schema_refuses_what_the_loader_refuses():
    assert VALIDATOR.is_valid(FULL)
    for path, value in [("goal", []), ("goals.0.kind", "x"), ("sessions.2.count", -1)]:
        assert not VALIDATOR.is_valid(edited(FULL, path, value))


@pytest.mark.parametrize("name", shipped())
def test_a_shipped_schema_is_described_and_warns_of_nothing(name):
    path = shipped()[name]
    assert load(path).description
    assert load(path).warnings == ()
    assert (path.parent / read(path)["$schema"]).is_file()


@pytest.mark.parametrize("name", [name for name in shipped() if name in ACCEPTANCE])
def test_a_shipped_schema_asks_what_its_acceptance_file_asks(name):
    path = shipped()[name]
    if "use" in read(path):  # its roles are written over a shipped primitive instead
        for field in ("goals", "sessions", "boards", "corrupt"):
            assert read(path).get(field) == read(ACCEPTANCE[name]).get(field)
        return
    ours, theirs = load(path), load(ACCEPTANCE[name])
    for field in ("goals", "sessions", "theory", "seal", "local_rules", "compromised"):
        found, wanted = (meaning(getattr(protocol, field)) for protocol in (ours, theirs))
        assert without_descriptions(found) == without_descriptions(wanted)


def test_the_docs_list_every_shipped_schema_with_its_verdicts():
    page = (ROOT / "docs" / "schemas.md").read_text(encoding="utf-8")
    rows = dict(re.findall(r"^\| \[`(\w+)`\]\(\.\./schemas/\1\.json\) \| (.*?) \|", page, re.M))
    assert sorted(rows) == sorted(shipped())
    for name, path in shipped().items():
        assert rows[name] == "<br>".join(f"{g.expect}: {g.name}" for g in load(path).goals)
