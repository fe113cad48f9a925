"""Plots in which a function or a declared rule limits the values that let a role go on."""

from . import goals
from .paths import Path

_FUNCTIONS = {
    "cell": {"arity": 1, "private": True},
    "cells": {"arity": 2, "private": True},
    "row": {"arity": 3, "private": True},
    "token": {"arity": 1, "private": True},
    "next": 1,
    "mix": 2,
}
# The form that a rule keeps, a layer that it adds, and the rule.
_RULES = [
    ("cell($m)", "next($m)", "forall m: cell(m) => cell(next(m))"),
    ("cell($m)", "mix($m, $c)", "forall m, n: cell(m), n => cell(mix(m, n))"),
    ("cell($m)", "mix($m, a)", "forall m, n: cell(m), token(n) => cell(mix(m, n))"),
    ("cell($m)", "mix(a, $m)", "forall m, n: cell(m), token(n) => cell(mix(n, m))"),
    ("cells($m, $m)", "next($m)", "forall m, n: cells(m, n) => cells(n, next(m))"),
    ("row($m, $m, $m)", "next($m)", "forall m, n, o: row(m, n, o) => row(n, o, next(m))"),
]


def tower(draft):
    """A role takes terms that only the rule makes, and wants them deep, or all different."""
    form, layer, rule = draft.pick(*_RULES)
    draft.declare(functions=_FUNCTIONS, deductions=[rule])
    draft.give("I", "terms", draft.ground(form), *["token(a)"] * ("token" in rule))
    path, taken = Path(draft), []
    count = draft.pick(1, 2, 3, 3, 3) if form == "cell($m)" else draft.pick(1, 1, 2)
    for _ in range(count):
        deep = "$m"
        for _ in range(draft.pick(1, 2, 3, 4) if count == 1 else draft.chance(0.1)):
            deep = layer.replace("$m", deep)
        pattern = form.replace("$m", deep, 1)
        while "$m" in pattern:
            pattern = pattern.replace("$m", path.variable("term"), 1)
        taken.append(path.text(pattern))
        path.add("receive", term=taken[-1])
    end = path
    for first, second in ((s, t) for i, s in enumerate(taken) for t in taken[:i]):
        if draft.chance(0.95):
            branch = end.branch()
            end.add("match", term=first, pattern=second)
            end.actions[-1]["else"], end = branch.actions, branch
    shown = draft.pick("prize", "prize", "prize", "v")
    end.add("send", term=shown)
    draft.goals[:] = [goals.prize if shown == "prize" else goals.indistinguishable]
    return [(path, ["A"])]


def guess(draft):
    """A role binds values that it cannot read, and needs them, or what a rule makes of them."""
    draft.declare(functions={"h": 1, "probe": 2})
    draft.public[:] = draft.pick(["A"], ["A"], ["A"], draft.public)
    path, form = Path(draft), draft.pick("h($m)", "{$m}_pk(I)", "probe($c, $m)")
    if "probe" in form:
        draft.declare(deductions=["forall m: probe(m, t) => prize"])
        draft.forget("A", "t", "prize")
        draft.give("I", "terms", *["t"] * draft.chance(0.7))
    for _ in range(draft.pick(1, 2)):
        heard = path.variable(draft.pick("nonce", "nonce", "nonce", *draft.sorts))
        path.add("receive", term=path.text(form.replace("$m", heard)))
    first, last = path.bound[0], path.bound[-1]
    use = draft.pick("send", "match", "confirm", *["prize"] * 3 * ("probe" in form))
    if use == "match":
        path.add("match", term=first, pattern=last)
    elif use == "confirm":
        path.add("confirm", assertion=f"{first} = {last}")
    else:
        path.add(
            "send", term="prize" if use == "prize" else draft.pick(first, f"({first}, {last})")
        )
    path.add("send", term="s")
    draft.goals[:] = [lambda _: {"kind": "secret", "term": "s"}, goals.executable]
    return [(path, ["A"])]
