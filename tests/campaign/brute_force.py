"""A verdict, held against the oracle.

A run that the oracle finds must be known to smtassert, and a run that smtassert shows must be one
that the oracle can follow to the same end.
"""

from tests.oracle.notation import write
from tests.oracle.protocols import RECEIVES
from tests.oracle.search import Search
from tests.oracle.terms import OutOfScope

from .drafts import words
from .rewriting import PRIVACY, open_counts, written_out
from .verdicts import Finding


def compare(schema, result, effort):
    """Raises a `Finding`, or `OutOfScope` where the oracle has no opinion."""
    goal, verdict = schema["goals"][0], result.verdict
    is_run_wanted = goal["kind"] in ("executable", "derivable")
    if (verdict == "holds") != is_run_wanted:
        sizes = (0, 1, 2) if open_counts(schema) and not is_run_wanted else (1,)
        for size in sizes:
            search = _search(written_out(schema, [size] * open_counts(schema)))
            if (trace := search.explore(effort // len(sizes))) is not None:
                told = "; ".join(map(_told, trace))
                raise Finding(f"oracle: {verdict}, but it finds a run", told)
        return
    shown = result.to_dict()
    counts = [1] * open_counts(schema)
    if counts and not is_run_wanted:
        pairs = zip(schema["sessions"], shown["counts"], strict=False)
        counts = [named["count"] for entry, named in pairs if entry.get("count") == "any"]
        if len(shown["counts"]) == open_counts(schema):
            counts = [named["count"] for named in shown["counts"]]
    search = _search(written_out(schema, counts))
    steps = visible_steps(search, _run(shown))
    if search.follow(steps) is None:
        if search.has_gaps or any(system.has_guessed for system in search.systems):
            raise OutOfScope("a step of the run")
        if goal["kind"] in PRIVACY and {"sum", "ballot"} & set(words(schema)):
            raise OutOfScope("a test that adds up more than two held sums or ballots")
        told = [_told((label, said and said[0] and ("name", said[0]))) for label, said in steps]
        raise Finding(f"oracle: {verdict}, but it cannot follow the run", "; ".join(told))


def _search(schema):
    return Search(schema, schema["goals"][0])


def _run(shown):
    if "runs" in shown:
        return shown["runs"][shown["run_without_twin"] - 1]
    return shown["attack"]["steps"] if "attack" in shown else shown.get("run", [])


def visible_steps(search, steps):
    """The label of each step of the view, with its message if the intruder may supply it."""
    model, visible = search.model, []
    seen = {board for system in search.systems for board in system.seen}
    fresh = {write(name): name for each in search.systems for name in each.fresh_names()}
    readers = {"term": model.notation.term, "assertion": model.notation.assertion}
    for step in steps:
        kind, agent = step["action"], f"@{step.get('agent')}"
        is_own = any(
            s.agent == agent for s in search.systems[0].sessions[step.get("session", 1) - 1 :][:1]
        )
        is_supplied = kind in RECEIVES or (kind == "post" and agent == "@I" and not is_own)
        is_private = agent in model.honest and f"@{step.get('private')}" in model.honest
        message = None
        if is_supplied and not is_private:
            message = [read(step[f], fresh) if f in step else None for f, read in readers.items()]
        if kind in ("post", "close", "deadline"):
            name = step.get("board") or step["name"]
            if kind == "deadline" or name in seen or is_supplied:
                visible.append(((kind, name), message))
        elif kind in (*RECEIVES, "send", "anonymous_send") and not is_private:
            visible.append(((kind, None if "anonymous" in kind else agent), message))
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
