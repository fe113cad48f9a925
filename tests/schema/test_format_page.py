"""docs/format.md says what the loader does."""

import json
import re
from pathlib import Path

from smtassert import limits
from smtassert.limits import MAX_JSON_VALUES
from smtassert.schema import json_schema, loads
from smtassert.schema.exports import verify_text

PAGE = (Path(__file__).parents[2] / "docs" / "format.md").read_text(encoding="utf-8")


def test_its_examples_load_and_verify():
    schema, proof, attack = re.findall(r"```json\n(.*?)```", PAGE, re.DOTALL)
    assert [goal.name for goal in loads(schema).goals] == ["n stays secret"]
    assert repr(verify_text(proof).proof.sequent.goal) == "m"
    assert verify_text(attack).goal.name == json.loads(attack)["goal"]["name"]


def test_it_names_every_field():
    layout = json_schema()
    fields = {field for m in (layout, *layout["$defs"].values()) for field in m["properties"]}
    assert {field for field in fields if f"`{field}`" not in PAGE} == set()


def test_it_states_the_limits_in_force():
    stated = re.findall(r"\| ([\d,]+)(?: MiB)? \|$", PAGE.partition("## Limits")[2], re.MULTILINE)
    assert [int(number.replace(",", "")) for number in stated] == [
        limits.MAX_FILE_BYTES // 2**20,
        MAX_JSON_VALUES,
        limits.MAX_JSON_NESTING,
        limits.MAX_NESTING,
        limits.MAX_EXPRESSION_SYMBOLS,
        limits.MAX_SCHEMA_SYMBOLS,
        limits.MAX_SESSIONS,
        limits.MAX_RUN_ACTIONS,
    ]
