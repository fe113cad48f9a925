import json
import random
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from schema_mutations import damaged_bytes, mutated
from schema_samples import FULL, meaning, stored

from smtassert.errors import InputError, ProofError
from smtassert.prover import derivable
from smtassert.schema import load, loads, shipped, verify
from smtassert.schema.exports import verify_text

SCHEMAS = [FULL, *[json.loads(shipped()[name].read_bytes()) for name in ("foo", "theory")]]
randoms = st.integers(0, 2**32).map(random.Random)
json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from([*FULL]), inner),
    max_leaves=6,
)


def loads_again_or_is_refused(data):
    try:
        protocol = loads(json.dumps(data, indent=1), "f.json")
    except InputError as error:
        assert error.problems
        assert all(problem.line for problem in error.problems)
        assert str(error).encode().startswith(b"f.json:")
    else:
        assert meaning(loads(protocol.source.encode().decode())) == meaning(protocol)


@given(st.sampled_from(SCHEMAS), randoms)
def test_a_mutated_schema_loads_or_is_refused_with_its_place(schema, random):
    loads_again_or_is_refused(mutated(schema, random))


@given(json_values)
def test_any_json_loads_or_is_refused_with_its_place(data):
    loads_again_or_is_refused(data)


@pytest.mark.parametrize(("read", "kind"), [(load, "schema"), (verify, "proof")])
@given(random=randoms)
def test_damaged_bytes_raise_only_errors_that_name_the_file(tmp_path_factory, read, kind, random):
    path = tmp_path_factory.getbasetemp() / "damaged.json"
    path.write_bytes(damaged_bytes(stored(kind), random))
    try:
        with suppress(ProofError):
            read(path)
    except InputError as error:
        assert {problem.file for problem in error.problems} == {str(path)}


@given(randoms)
def test_a_mutated_proof_is_refused_unless_its_sequent_is_derivable(random):
    with suppress(InputError, ProofError):
        proof, _ = verify_text(json.dumps(mutated(stored("proof"), random)))
        assert derivable(proof.sequent)


@given(randoms)
def test_a_mutated_attack_is_refused_unless_it_breaks_its_goal(random):
    with suppress(InputError, ProofError):
        _, attack = verify_text(json.dumps(mutated(stored("attack"), random)))
        assert attack.answer.verdict == "holds"
