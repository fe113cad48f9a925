"""The product's verdict on a goal, held against the oracle.

A run that the oracle finds must be known to the product, and a run that the product shows must be
one that the oracle can follow to the same end.
"""

from typing import NamedTuple

import smtassert

from . import random_elections, random_protocols
from .notation import write
from .protocols import RECEIVES
from .search import Search
from .terms import INTRUDER

FAMILIES = {
    "pairs": random_protocols.pair,
    "plain": random_protocols.plain_pair,
    "runs": random_protocols.single,
    "elections": random_elections.election,
}
# About how many states the oracle visits for one goal.
EFFORT = {"pairs": 700, "plain": 700, "runs": 500, "elections": 2000}
AGREED = ("holds", "fails")


class Finding(NamedTuple):
    """`kind` is a verdict that the oracle agrees with, or else one of these:

    missed: the oracle finds a run that the verdict denies; unconfirmed: it cannot follow the run
    that the product shows; unknown; refused: the schema does not load; crashed.
    """

    kind: str
    detail: str = ""


def one_goal_each(schema):
    return [{**schema, "goals": [goal]} for goal in schema["goals"]]


def judge(schema, effort, seconds=60):
    """The finding on the schema's only goal."""
    (goal,) = schema["goals"]
    try:
        (result,) = smtassert.from_dict(schema).check(timeout=seconds)
        shown = result.to_dict()
    except smtassert.InputError as error:
        return Finding("refused", str(error))
    except Exception as error:
        return Finding("crashed", f"{type(error).__name__}: {error}")
    if result.verdict == "unknown":
        return Finding("unknown", result.reason)
    search = Search(schema, goal)
    if (result.verdict == "holds") != (goal["kind"] == "executable"):
        if (trace := search.explore(effort)) is not None:
            return Finding("missed", f"{result.verdict}, but: {'; '.join(map(_told, trace))}")
    else:
        steps = _visible(search, _run(shown))
        if search.follow(steps) is None:
            told = [_told((label, term and ("name", term))) for label, term in steps]
            return Finding("unconfirmed", f"{result.verdict}, by: {'; '.join(told)}")
    return Finding(result.verdict)


def _run(shown):
    if "runs" in shown:
        return shown["runs"][shown["run_without_twin"] - 1]
    return shown["attack"]["steps"] if "attack" in shown else shown["run"]


def _visible(search, steps):
    """The label of each step of the view, with its term if the intruder supplies it."""
    model, system, visible = search.model, search.systems[0], []
    fresh = {write(name): name for each in search.systems for name in each.fresh_names()}
    for step in steps:
        kind, agent = step["action"], f"@{step.get('agent')}"
        is_supplied = kind in RECEIVES or (kind == "post" and agent == INTRUDER)
        term = model.notation.term(step["term"], fresh) if is_supplied else None
        is_private = agent in model.honest and f"@{step.get('private')}" in model.honest
        if kind in ("post", "close", "deadline"):
            name = step.get("board") or step["name"]
            if kind == "deadline" or name in system.seen or is_supplied:
                visible.append(((kind, name), term))
        elif kind in (*RECEIVES, "send", "anonymous_send") and not is_private:
            visible.append(((kind, None if "anonymous" in kind else agent), term))
    return visible


def _told(step):
    label, recipe = step
    return " ".join(filter(None, (*label, recipe is not None and _recipe(recipe)))).replace("@", "")


def _recipe(recipe):
    """Handles count from 0: the terms that the intruder starts with, then those that it sees."""
    if type(recipe) is int:
        return f"w{recipe}"
    if recipe[0] == "name":
        return write(recipe[1])
    if recipe[0] != "apply":
        return f"{recipe[0].lstrip('~')}({', '.join(map(_recipe, recipe[1:]))})"
    premises, conclusion = recipe[1]
    rule = f"{', '.join(map(write, premises))} => {write(conclusion)}"
    return f"[{rule}]({', '.join(map(_recipe, recipe[2:]))})"
