"""Posting, reading, closing and collecting."""

import pytest
from staging import (
    act,
    blocked,
    collect,
    derives,
    on_box,
    or_else,
    role,
    start,
    take,
    take_all,
    value,
)

from smtassert.check.runs.moves import moves

CLOSE = on_box("close")


def board(*terms, reader=CLOSE, variables="xyjt", closing=False, **options):
    """A run in which A has posted the terms, B is about to take its action, and C can close."""
    posts = [on_box("post", term) for term in terms] or [act("send", "c")]
    roles = {"A": role(*posts), "B": role(reader, variables=variables), "C": role(CLOSE, CLOSE)}
    run = start(roles, boards={"box": options}, knowledge={"A": {"terms": ["m", "n", "k"]}})
    return take_all(run, *[1] * len(terms), *[3] * closing)


def entries(run):
    return [repr(entry.term) for entry in run.state.boards["box"]]


def test_the_intruder_learns_a_post_but_not_who_made_it():
    run = board("m", closing=True)
    assert [(event.kind, event.name) for event in run.network_events] == [
        ("post", "box"),
        ("close", "box"),
    ]
    assert (derives(run, "I", "m"), derives(run, "I", "A sent m")) == (True, False)


def test_a_secret_board_shows_nothing_but_can_be_read():
    run = take(board("m", reader=on_box("read", pattern="x"), closing=True, secret=True), 2)
    assert (run.network_events, derives(run, "I", "m"), derives(run, "B", "m")) == ([], False, True)


def test_a_post_needs_its_term_and_an_open_board():
    assert blocked(board(reader=on_box("post", "m")), 2) == ("underivable", "B", "m")
    run = board(reader=on_box("post", "x", fresh=["x"]))
    assert entries(take(run, 2)) == ["x_2"]
    assert blocked(take(run, 3), 2)[0] == "closed"
    assert take_all(run, 3, 3).state.closed == {"box"}


def test_only_a_keyed_board_replaces_an_entry():
    terms = "(A, c)", "(B, c)", "(A, d)", "(B, c)"
    assert entries(board(*terms)) == list(terms)
    assert entries(board(*terms, keyed=True)) == ["(A, d)", "(B, c)"]


def test_a_keyed_board_takes_no_term_that_turns_out_not_to_be_a_pair():
    relay = role(act("receive", "t"), on_box("post", "t", atomic=True), variables="t")
    run = start({"A": relay}, boards={"box": {"keyed": True}})
    assert (blocked(run, 1, t="c")[0], blocked(run, 1, t="(c, d)")) == ("unkeyed", None)


def test_a_read_takes_any_one_entry_that_matches():
    run = board(
        "(A, m)", "(B, n)", "(c, c)", reader=on_box("read", pattern="(a, x)"), variables="ax"
    )
    assert [repr(move.events[0].term) for move in moves(run.state, 1)] == ["(A, m)", "(B, n)"]
    taken = take(run, 2, a="B")
    assert (derives(taken, "B", "n"), derives(taken, "B", "m")) == (True, False)
    assert blocked(run, 2, a="A", x="n")[0] == "mischosen"
    assert blocked(board("c", reader=on_box("read", pattern="d")), 2) == ("unmatched", "B", "d")


def test_an_absent_read_passes_if_no_entry_matches_and_binds_nothing():
    reader = on_box("read", pattern="(A, x)", absent=True)
    assert blocked(board("(A, c)", reader=reader), 2) == ("present", "B", "(A, c)")
    assert value(take(board("(B, c)", reader=reader), 2), 2, "x") is None


@pytest.mark.parametrize(("pattern", "fails"), [("c", False), ("d", True)])
def test_a_closed_read_and_its_else_wait_for_the_close(pattern, fails):
    run = board("c", reader=or_else(on_box("read", pattern=pattern, closed=True)))
    assert blocked(run, 2)[0] == "open"
    assert take_all(run, 3, 2).events[-1].failed is fails


@pytest.mark.parametrize(
    ("terms", "form", "result"),
    [
        (["(A, c)", "(B, d)", "(C, c)", "d"], "sum", "sum(c, c, d)"),
        (["(A, c)"], "sum", "c"),
        ([], "sum", "empty"),
        (["(A, c)"], "shuffle", "(c, empty)"),
        (["c"], "shuffle", "empty"),
    ],
)
def test_a_collect_gathers_the_entries_that_match(terms, form, result):
    run = board(*terms, reader=collect("(a, x)", "x", form), variables="axt")
    assert blocked(run, 2)[0] == "open"
    run = take_all(run, 3, 2)
    assert (value(run, 2, "t"), value(run, 2, "x")) == (result, None)


def test_a_shuffle_takes_each_order_and_nothing_else():
    run = board("c", "d", "c", reader=collect("x", "x", "shuffle"), closing=True)
    orders = [repr(move.events[0].term) for move in moves(run.state, 1)]
    assert orders == ["(c, c, d, empty)", "(c, d, c, empty)", "(d, c, c, empty)"]
    for wrong in ("(c, d, empty)", "(c, d, d, empty)", "(c, c, d)", "sum(c, c, d)"):
        assert blocked(run, 2, t=wrong)[0] == "mischosen"


def test_a_collect_must_derive_each_term_from_all_the_entries_that_it_learns():
    opening = collect("{x}_k", "x")
    run = board("{m}_k", "k", reader=opening, closing=True)
    assert blocked(run, 2) == ("underivable", "B", "m")
    run = board(
        "({m}_k, c)", "({n}_k, k)", reader=collect("({x}_k, u)", "x"), variables="xtu", closing=True
    )
    assert value(take(run, 2), 2, "t") == "sum(m, n)"


def test_a_collect_makes_fresh_values_for_each_entry():
    run = take(
        board("c", "c", reader=collect("x", "{x}_j", "shuffle", fresh=["j"]), closing=True), 2
    )
    assert value(run, 2, "t") == "({c}_j_2e1, {c}_j_2e2, empty)"
    assert (derives(run, "B", "j_2e2"), derives(run, "I", "j_2e2")) == (True, False)


def test_two_collects_of_one_entry_make_different_values():
    first = collect("c", "x", fresh=["x"])
    roles = {"A": role(on_box("post", "c"), CLOSE, first, {**first, "into": "u"}, variables="xtu")}
    run = take_all(start(roles, boards={"box": {}}), 1, 1, 1, 1)
    assert (value(run, 1, "t"), value(run, 1, "u")) == ("x_1e1", "x_1e1c2")
