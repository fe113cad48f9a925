import pickle

from smtassert.errors import InputError, Problem, did_you_mean


def test_a_problem_shows_its_place_and_a_caret():
    problem = Problem("no", "f.json", 3, "goals[0]", "p(a)\tand q", 9)
    assert str(problem) == "f.json:3: goals[0]: no\n    p(a) and q\n             ^"


def test_the_caret_allows_for_wide_characters():
    assert str(Problem("no", expression="投票 ?", offset=3)).splitlines()[2] == "    " + "     ^"


def test_a_long_expression_is_cut_around_the_place():
    _, excerpt, caret = str(Problem("no", "", None, "", "a" * 500 + "?" + "b" * 500, 500)).split(
        "\n"
    )
    assert excerpt == f"    ...{'a' * 50}?{'b' * 49}..."
    assert caret.index("^") == excerpt.index("?")


def test_control_characters_are_spelt_out():
    assert str(Problem("bad \x1b[2J", expression="\x07?", offset=1)) == (
        "bad \\x1b[2J\n    \\x07?\n        ^"
    )


def test_an_error_lists_fifty_problems_and_counts_the_rest():
    error = pickle.loads(pickle.dumps(InputError(*map(str, range(53)))))
    assert str(error).splitlines()[-2:] == ["49", "... and 3 more"]


def test_the_nearest_name_is_suggested_if_any_is_near():
    assert did_you_mean("AGENST", ["keys", "agents"]) == "; did you mean 'agents'?"
    assert did_you_mean("zzz", ["keys", "agents"]) == ""


def test_a_message_that_quotes_a_huge_name_stays_short():
    text = str(Problem(f"'{'a' * 100_000}' is not declared"))
    assert len(text) < 1000
    assert text.endswith("aaa' is not declared")
