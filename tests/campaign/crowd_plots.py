"""A core that the sides of a comparison differ in, beside any number of like sessions."""

from . import goals, paths, sides
from .claim_plots import SPELT
from .paths import Path


def crowd(draft):
    core, further = Path(draft), Path(draft)
    meeting = draft.pick(*[_at_the_start, _at_a_board] * 3, _in_talk, _in_talk, _at_a_barrier)
    player = meeting(core, further)
    session = {"count": "any", "with": {"v": draft.pick(*draft.choice, *draft.private)}}
    standing = draft.pick(
        "new", "new", None, None, "compromised", *["corrupt"] * (1 + 6 * (player != "A"))
    )
    if standing == "new":
        session["new_agents"] = True
    else:
        session["agent"] = "D"
        draft.turn("D", standing)
        draft.give("D", "terms", *draft.pick([], [], ["k"], ["s"], ["s", "t"]))
    draft.goals[:] = [goals.indistinguishable]
    draft.changes = [*[sides.other_first_value] * 8, sides.other_word]
    return [(core, [player]), (further, [session])]


def _at_the_start(core, further):
    """Both are given values, and the intruder has the core's."""
    draft = core.draft
    draft.turn("C", "compromised")
    draft.choice = draft.pick(("s", "t"), ("s", "a"), ("a", "s"), ("{s}_k", "{t}_k"), draft.choice)
    for path in (core, further):
        paths.hold(path, "v")
        path.wander(draft.chance(0.2))
    return "C"


def _at_a_board(core, further):
    """The crowd posts, and the core reads or collects before it shows its value."""
    draft = core.draft
    draft.declare(boards={"bb": {"secret": draft.chance(0.15)}})
    form = draft.pick("$m", "$m", f"($m, {core.known('c')})", "{$m}_pk(A)")
    origin = draft.pick("fresh", "given", "heard", "heard", "heard")
    if origin != "heard":
        value = further.fresh() if origin == "fresh" else "v"
    else:
        if draft.chance(0.85):
            _detour(further)
        value = further.variable("nonce")
        further.add("receive", term=value)
    further.add("post", board="bb", term=further.text(form.replace("$m", value)))
    if draft.chance(0.75):
        core.add(
            "read",
            board="bb",
            pattern=core.pattern(form.replace("$m", draft.pick("$c", "$c", "$a")), 0.5),
        )
        core.add("send", term="v")
    else:
        core.add("post", board="bb", term=core.text(form.replace("$m", "v")))
        paths.close(core)
        core.add("send", term=paths.collect(core, "shuffle", form))
    return "A"


def _detour(path):
    """A guard whose `else` binds, in some way, the name that the main line binds next."""
    draft, branch = path.draft, path.branch()
    name = branch.variable("nonce")
    if draft.chance(0.7):
        branch.add("send", term=name, fresh=[name])
    else:
        branch.add("receive", term=name)
    path.add("match", term="id", pattern=draft.pick("id", "id", "A"))
    path.actions[-1]["else"] = branch.actions


def _in_talk(core, further):
    """The core shows its value in a way that hides it, and the crowd passes on what it hears."""
    draft = core.draft
    draft.choice = draft.pick(("s", "t"), ("s", "t"), ("s", "{t}_k"), ("{s}_k", "{t}_k"))
    forms = ["$m", "{$m}_k", "ballot($c, $m, pk(I))", "{$c}_$m", draft.motif("$m")]
    form = draft.pick(*forms)
    if draft.chance(0.25):
        core = paths.aside(core)
    for _ in range(draft.pick(1, 1, 2)):
        value = draft.pick("v", "v", "v", *draft.private)
        if draft.chance(0.3):
            paths.say(core, draft.pick(*SPELT).replace("$a", value))
        else:
            core.add("send", term=core.text(draft.pick(form, *forms).replace("$m", value, 1)))
    subject = "v"
    if draft.chance(0.8):
        heard = further.unknown()
        subject = further.text(draft.pick("$m", "$m", form).replace("$m", heard, 1))
        further.add("receive", term=subject)
        subject = draft.pick(subject, subject, heard)
    if draft.chance(0.75):
        paths.say(further, draft.pick(*SPELT, "p($a)", "p($a)").replace("$a", subject))
    else:
        further.add("send", term=further.text(further.form().replace("$m", subject, 1)))
    return "A"


def _at_a_barrier(core, further):
    draft = core.draft
    for path in (core, further):
        path.wander(draft.pick(0, 1))
        path.add("phase", name="count")
    core.add("send", term=core.text(core.form().replace("$m", "v", 1)))
    further.wander(draft.pick(0, 1))
    return "A"
