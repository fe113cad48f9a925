"""Plots about assertions whose meaning turns on a received or a hidden value."""

from . import goals, paths, sides
from .paths import Path

# None of these reveals its `$a`.
SPELT = ["exists w: p({$a}_w)", "exists w: rel(w, {$a}_w)", "exists w: w = {$a}_w"]
_EQUALITIES = ["$a = $c", "$a = $c", "$a = $a", "$c = $c"]
_FACTS = ["p($a)", "p($a)", "q($a)", "q($c)", "rel($a, $a)"]
_RULES = ["p(o) => q(o)", "q(o) => p(o)", "rel(o, o) => q(a)", "p(o) and q(o) => rel(o, o)"]


def _about(path, forms):
    """Mostly about what the path has bound."""
    draft = path.draft
    form = draft.pick(*forms)
    while "$a" in form:
        form = form.replace("$a", draft.pick(*path.bound * 3, "$c"), 1)
    return path.text(form)


def dilemma(draft):
    """A role takes two values and disjunctions about them, and checks what follows."""
    path, cast = Path(draft), []
    draft.declare(functions={"h": 1})
    heard = draft.pick("$m", "$m", "$m", "h($m)")
    if heard != "$m" and draft.chance(0.5):
        draft.public[:] = ["A"]
    for _ in range(draft.pick(1, 2, 2, 2)):
        path.add(
            "receive",
            term=heard.replace("$m", path.variable(draft.pick(*["nonce"] * 12, *draft.sorts))),
        )
    # Most of what is said, lied about and checked has one form, so that these meet.
    usual = [draft.pick(*_FACTS)] * 12 + _FACTS
    if has_liar := draft.chance(0.6):
        draft.turn("C", "corrupt")
        liar, lie = Path(draft), draft.pick(*usual, "p($c) or q($c)", "$c = $c or p($c)")
        if draft.chance(0.5):
            draft.give("C", "assertions", draft.ground(lie))
        else:
            liar.add("insert", assertion=draft.ground(lie))
            cast.append((liar, ["C"]))
    for _ in range(draft.pick(1, 1, 1, 2)):
        cases = [_about(path, _EQUALITIES * 3 + _FACTS), _about(path, usual + _EQUALITIES)]
        claim = " or ".join(draft.random.sample(cases, 2))
        how = draft.pick("insert", "insert", "say", *["receive"] * (1 + 8 * has_liar))
        paths.say(path, claim) if how == "say" else path.add(how, assertion=claim)
    if draft.chance(0.3):
        draft.declare(theory=[f"forall o: {draft.pick(*_RULES)}"])
    if draft.chance(0.15):
        claim = draft.ground(draft.pick(*usual).replace("$a", "$c"))
        goal = {"kind": "never_derivable", "assertion": claim, "agent": draft.pick("A", "I")}
        draft.goals[:] = [lambda _: goal]
    else:
        for _ in range(draft.pick(1, 1, 1, 2)):
            closed = [form.replace("$a", "$c") for form in usual]
            claim = _about(path, [*usual, *closed, "$a = $a", "$a = $a"])
            path.add(draft.pick(*["confirm"] * 5, "deny", "send"), assertion=claim)
        draft.goals[:] = [*[goals.reachable] * 3, goals.executable, goals.indistinguishable]
    return [(path, ["A"]), *cast]


def unrevealed(draft):
    """A role accepts an assertion that binds a variable and does not reveal it."""
    path, name = Path(draft), draft.pick(*draft.public)
    path.wander(draft.chance(0.25))
    spelt = draft.pick(*SPELT).replace("$a", path.variable(draft.pick("nonce", "nonce", "term")))
    easy = draft.pick(f"{name} = {name}", f"q({name})")
    draft.give("I", "assertions", *[easy] * draft.chance(0.6))
    path.add("receive", assertion=f"{easy} or {spelt}")
    if draft.chance(0.3):
        paths.say(path, _about(path, SPELT))
    path.wander(draft.chance(0.25))
    draft.goals += [goals.indistinguishable] * 30
    draft.changes = [*[sides.named_variable] * 3, sides.other_word, sides.other_sort]
    return [(path, ["A"])]


def justified(draft):
    """One role accepts an assertion that another sends, and that the intruder may have anyway."""
    speaker, hearer = Path(draft), Path(draft)
    form = draft.claim("p($a)", "A says p($a)", "q($c) or p($a)", "$a = a or p($a)")
    speaker.wander(draft.chance(0.3))
    paths.say(speaker, speaker.text(form.replace("$a", "v", 1)))
    hearer.add(
        "receive", assertion=hearer.pattern(form.replace("$a", draft.pick("$a", "v"), 1), 0.5)
    )
    hearer.wander(draft.pick(0, 1))
    if draft.chance(0.4):
        draft.give("I", "assertions", draft.ground(form))
    draft.goals[:] = [goals.indistinguishable]
    return draft.random.sample([(speaker, ["A"]), (hearer, [draft.pick(*"AB")])], 2)


def other_start(draft):
    """The sides differ only in what the intruder is given, or in what its own session makes."""
    holder, speaker = Path(draft), Path(draft)
    draft.goals[:] = [goals.indistinguishable]
    if draft.chance(0.2):
        holder.wander(draft.pick(0, 1))
        paths.send(holder)
        draft.changes = [sides.unused_fresh, sides.other_sort]
        return [(holder, [draft.pick("I", "I", "A")])]
    draft.turn("C", "compromised")
    wrapping = draft.pick("{$m}_k", "{$m}_k", draft.motif("$m"))
    names = draft.random.sample(draft.private, 2)
    draft.choice = tuple(wrapping.replace("$m", name) for name in names)
    paths.hold(holder, "v")
    subjects, cast = [*draft.choice, *names], [(holder, ["C"]), (speaker, ["A"])]
    if draft.chance(0.7):
        speaker = paths.aside(speaker)
    if draft.chance(0.4):
        draft.give("I", "assertions", f"p({draft.pick(*subjects, *names)})")
    for _ in range(draft.pick(1, 1, 2)):
        if draft.chance(0.6):
            paths.say(speaker, draft.pick(*SPELT, "p($a)").replace("$a", draft.pick(*subjects)))
        else:
            speaker.add("send", term=draft.pick("k", "k", *subjects))
    draft.changes = [sides.other_first_value]
    return cast


def coincidence(draft):
    """For one received value, an answer is a term that the intruder has been told something of."""
    path = Path(draft)
    form = draft.pick("{$m}_k", "{$m}_k", draft.motif("$m"))
    heard, known = path.unknown(), draft.ground(form.replace("$m", "$c"))
    path.add("receive", term=heard)
    place = draft.pick("fact", "fact", "theory", "sent", "randomness")
    if place in ("fact", "randomness"):
        draft.give("I", "assertions", draft.pick(*SPELT, "p($a)", "p($a)").replace("$a", known))
    else:
        premise = f"A sent {known}" if place == "sent" else f"p({known})"
        draft.declare(theory=[f"[{premise}] => q({path.known('c')})"])
    answer = (
        "ballot($c, $m, pk(I))" if place == "randomness" else draft.pick("$m", "$m", "($c, $m)")
    )
    path.add("send", term=path.text(answer.replace("$m", form.replace("$m", heard))))
    path.wander(draft.chance(0.2))
    draft.goals[:] = [goals.indistinguishable]
    draft.changes = [sides.other_secret, sides.other_word]
    return [(path, ["A"])]
