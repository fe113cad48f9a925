"""Plots about what a `collect` makes of a board, and what becomes of its result."""

from . import goals, paths, sides
from .paths import Path

_UNORDERED = {"both": {"arity": 2, "commutative": True}}
# A wrapping, what the intruder can turn it into, and the declared rule that does so.
_MALLEABLE = [
    ("{blind($m, $c)}_sk(A)", "{$m}_sk(A)", None),
    ("{blind(($c, $m), $c)}_sk(A)", "{($c, $m)}_sk(A)", None),
    ("sum($m, s)", "sum($m, s, $c)", None),
    ("ballot($m, s, pk(B))", "ballot(sum($m, $c), sum(s, $c), pk(B))", None),
    ("box($m, k)", "box(next($m), k)", "forall m, z: box(m, z) => box(next(m), z)"),
    ("{$m}_k", "({$m}_k, $c)", None),
]


def _filled(draft, entries, secrecy=0.7):
    """A role that posts these and closes the board."""
    draft.declare(boards={"bb": {"secret": draft.chance(secrecy)}})
    filler = Path(draft)
    for entry in entries:
        filler.add("post", board="bb", term=entry)
    paths.close(filler)
    return filler


def _collect(path, way, form="$m"):
    """It keeps one of the pattern's variables."""
    own = [path.variable("term") for _ in range(form.count("$m"))]
    pattern, into = form.replace("$m", "%s") % tuple(own), path.variable("term", "l")
    fields = {"pattern": pattern, "term": path.draft.pick(*own), "into": into, "as": way}
    path.add("collect", [into], board="bb", **fields)
    return into


def _two_items(draft):
    items = draft.random.sample([*draft.public * 2, *draft.private], 2)
    draft.results = ["({}, {}, empty)".format(*order) for order in (items, items[::-1])]
    return items


def shown_lists(draft):
    """Sessions shuffle one board, and each shows its list several times."""
    filler, teller = _filled(draft, _two_items(draft)), Path(draft)
    results = [_collect(teller, "shuffle") for _ in range(draft.pick(1, 1, 1, 2))]
    forms = ["$m", "$m", "($c, $m)", draft.motif("$m")]
    usual = draft.pick(*forms)
    for _ in range(draft.pick(2, 2, 3)):
        form = usual if draft.chance(0.8) else draft.pick(*forms)
        teller.add("send", term=teller.text(form.replace("$m", draft.pick(*results), 1)))
    draft.goals[:] = [goals.indistinguishable]
    draft.changes = [*[sides.split_session] * 3, sides.other_result, sides.other_sessions]
    return [(filler, [draft.pick(*"AB")]), (teller, draft.pick("A", "A", "A", "AA", "AB"))]


def rewrapped(draft):
    """A result is sent in a wrapping that the intruder can change, and the changed one matters."""
    sent, changed, rule = draft.pick(*_MALLEABLE)
    if rule:
        draft.declare(functions={"box": 2, "next": 1}, deductions=[rule])
    filler = _filled(draft, _two_items(draft))
    teller = filler if draft.chance(0.5) else Path(draft)
    result = _collect(teller, draft.pick("shuffle", "shuffle", "shuffle", "sum"))
    teller.add("send", term=teller.text(sent.replace("$m", result)))
    wanted = draft.ground(changed.replace("$m", draft.pick(*draft.results)))
    cast = [(path, ["A"]) for path in dict.fromkeys((filler, teller))]
    if draft.chance(0.6):
        draft.goals[:] = [lambda _: {"kind": "never_derivable", "term": wanted}]
        return cast
    checker = Path(draft)
    checker.add("receive", term=wanted)
    checker.add("send", term=draft.pick("prize", "v"))
    draft.goals[:] = [goals.prize, goals.executable, goals.indistinguishable]
    return [*cast, (checker, ["B"])]


def late_knowledge(draft):
    """What A can make of an entry depends on a name that another of its sessions is told."""
    draft.declare(functions=_UNORDERED)
    name = draft.pick("s", "t")
    draft.forget("A", name)
    form = draft.pick("both($m, $m)", "both($m, $m)", "sum($m, $m)", "{$m}_pk(B)")
    others = [draft.pick(*draft.public, "v", "k")] * (form.count("$m") - 1)
    filler = _filled(draft, [form.replace("$m", "%s") % (name, *others)])
    teller, learner = Path(draft), Path(draft)
    result = _collect(teller, draft.pick("shuffle", "sum"), form)
    teller.add("send", term=draft.pick("$m", "$m", "($m, v)").replace("$m", result))
    carrier = draft.pick("{$m}_k", "{$m}_pk(A)", None)
    if carrier:
        filler.add("send", term=carrier.replace("$m", name))
        learner.add("receive", term=learner.pattern(carrier, 1))
    else:
        filler.add("send", term=name, private="A")
        learner.add("receive", term=learner.unknown(), private="B")
    learner.wander(draft.chance(0.2))
    leak = [lambda _: {"kind": "secret", "term": name}]
    draft.goals[:] = [*leak * 2, goals.indistinguishable, goals.indistinguishable]
    return draft.random.sample([(filler, ["B"]), (teller, ["A"]), (learner, ["A"])], 3)


def odd_votes(draft):
    """Votes that can be taken for results, and results that are not just what a `collect` gave."""
    draft.declare(boards={"bb": {"secret": draft.chance(0.5)}})
    values = ["$c", "$c", "empty", "($c, empty)", "($c, $c, empty)", "sum($c, $c)", "($c, $c)"]
    draft.choice = tuple(draft.ground(draft.pick(*values)) for _ in range(2))
    voter, teller, vote = Path(draft), Path(draft), "v"
    if draft.chance(0.4):
        vote = voter.unknown()
        voter.add("receive", term=vote)
    voter.add("post", board="bb", term=vote)
    paths.close(teller)
    way = draft.pick("sum", "shuffle")
    result = _collect(teller, way)
    if way == "shuffle" and draft.chance(0.6):
        result = _other_result(teller, result)
    voters = draft.pick(["A"], ["A"], ["A", "B"], ["A", "A"], ["A", "C"], ["C"])
    if "C" in voters:
        draft.turn("C", draft.pick("corrupt", "corrupt", "compromised"))
    goal = {"kind": "verifiability", "role": "r1", "parameter": vote, "tally": "r2"}
    draft.goals[:] = [lambda _: goal | {"result": result}]
    return [(voter, voters), (teller, [draft.pick(*"AB")])]


def _other_result(teller, listed):
    draft = teller.draft
    if draft.chance(0.6):
        result = teller.unknown()
        form = draft.pick("($m, empty)", "($m, empty)", "($c, $m)", "$m")
        teller.add("match", term=listed, pattern=teller.text(form.replace("$m", result)))
        return result
    heard = teller.variable("term")
    teller.add("receive", term=heard)
    refused = draft.pick("($m, $m)", "sum($m, $m)", "sum($m, $m, $m)", "empty", listed)
    pattern, branch = teller.pattern(refused, 1), teller.branch()
    result = branch.variable("term", "l")
    branch.add("match", term=heard, pattern=result)
    teller.add("match", term=heard, pattern=pattern)
    teller.actions[-1]["else"] = branch.actions
    return result
