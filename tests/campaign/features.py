"""The features of the language. A seed switches on a few, and each adds to the draft's menus."""

from . import board_plots, claim_plots, crowd_plots, goals, paths, plots, rule_plots
from .drafts import every_action, words

FEATURES = {}


def feature(weight):
    def register(function):
        FEATURES[function.__name__] = (weight, function)
        return function

    return register


def primitive(name, functions, deductions, forms, held=(), weight=1):
    """`held` has terms that A and B could not build."""

    def switch_on(draft):
        draft.declare(functions=functions, deductions=deductions)
        draft.give("AB", "terms", *held)
        draft.forms += forms * (1 + 4 // len(forms))

    FEATURES[name] = (weight, switch_on)


_PRIVATE, _UNORDERED = {"private": True}, {"arity": 2, "commutative": True}
_PENC = "forall m, r, z: penc(m, r, pub(z)), z => m"

primitive("hash", {"h": 1}, [], ["h($m)", "h(($m, $k))", "{$m}_h($a)"], weight=2)
primitive("commitment", {"com": 2}, ["forall m, r: com(m, r), r => m"], ["com($m, $r)"])
primitive(
    "test",
    {"sig": 2, "pub": 1},
    ["forall m, z: sig(m, z), pub(z) => a"],
    ["sig($m, $k)", "pub($k)"],
)
primitive("probe", {"probe": 2}, ["forall m: probe(m, k) => prize"], ["probe($m, $k)"])
primitive(
    "two_premises", {"box": 2}, ["forall m, n, z: box(m, z), box(n, z), n => m"], ["box($m, $k)"]
)
primitive(
    "deep_opening",
    {"wrap": 1},
    ["forall m, n: wrap((m, n)), m => n"],
    ["wrap(($a, $m))", "wrap($m)"],
)
primitive("commutative", {"both": _UNORDERED}, [], ["both($m, $m)", "both($m, $k)"], weight=2)
primitive(
    "private",
    {"tag": {"arity": 1} | _PRIVATE},
    ["forall m: tag(m) => m"],
    ["tag($c)", "tag($m)"],
    ["tag(a)", "tag(b)", "tag(s)"],
)
primitive(
    "diffie_hellman",
    {"g": 1, "dh": _UNORDERED | _PRIVATE},
    ["forall m, n: g(m), n => dh(m, n)"],
    ["g($r)", "g($m)", "dh($m, $r)", "{$m}_dh(s, $m)"],
    weight=2,
)
primitive(
    "reencryption",
    {"penc": 3, "pub": 1, "mix": 2},
    [_PENC, "forall m, r, z, n: penc(m, r, z), n => penc(m, mix(r, n), z)"],
    ["penc($m, $r, pub(k))", "penc($m, mix($r, $r), pub(k))"],
    weight=2,
)
primitive(
    "building",
    {"box": 2, "next": 1},
    ["forall m, z: box(m, z) => box(next(m), z)"],
    ["box($m, $k)", "box(next($m), $k)"],
    weight=2,
)
primitive("blinding", {}, [], ["blind($m, $r)", "{blind($m, $r)}_sk(A)", "{$m}_sk(A)"], weight=2)
primitive("sums", {}, [], ["sum($m, $m)", "sum($m, $r)", "sum($m, $c, $r)"], weight=3)
primitive(
    "ballots",
    {},
    [],
    ["ballot($m, $r, $k)", "ballot($m, $r, pk(A))", "ballot(sum($c, $m), sum($r, $r), pk(A))"],
    weight=3,
)


@feature(1)
def shipped(draft):
    name, *forms = draft.pick(
        ("commitment", "commit($m, $r)"),
        ("signature", "sign($m, sk(A))"),
        ("mac", "mac($m, $k)"),
    )
    draft.declare(use=[name])
    draft.forms += forms * 4


@feature(3)
def public_keys(draft):
    draft.keys += draft.some(["pk($A)", "pk(A)", "sk(id)", "shk(A, B)", "shk(id, $A)"], 2) * 2
    draft.forms += ["{$m}_$k"] * 2


@feature(2)
def key_variables(draft):
    draft.declare(key_pairs=["e"])
    draft.give("AB", "terms", "e", "inv(e)")
    draft.give("I", "terms", *draft.pick([], ["e"], ["inv(e)"]))
    draft.keys += ["e", "inv(e)"]
    draft.private += draft.some(["k", "e", "inv(e)"], 2)
    draft.sorts += draft.some(["key", "key_pair"], 2) * 2


@feature(2)
def agent_variables(draft):
    draft.sorts += ["agent"] * 2
    draft.forms += ["($A, $m)", "{$m}_pk($A)"]
    draft.keys += draft.pick([], ["pk(P)"], ["shk(id, P)"])
    draft.peers += ["P"]


@feature(1)
def numerals(draft):
    draft.public[draft.pick(0, 1) :] = ["0", "1"]
    draft.choices += [("0", "1"), ("1", "2")]


@feature(3)
def typed(draft):
    draft.sorts[:] = [sort if sort != "term" else "nonce" for sort in draft.sorts]


@feature(3)
def compound_values(draft):
    forms = [*[draft.motif("$a")] * 3, draft.template(), "($a, $a)", "$a", "$k"]
    draft.choices[:] = [(draft.ground(draft.pick(*forms)), draft.ground(draft.pick(*forms)))]


@feature(2)
def ignorance(draft):
    """An agent has a name only if a message or a `with` brings it."""
    for name in draft.some(["s", "t", "k"], 2):
        for agent in draft.some(["A", "B"], 2):
            draft.forget(agent, name)
    draft.choices += [("s", "t"), ("s", "a"), ("k", "s")]


@feature(3)
def initial_terms(draft):
    def twist(_):
        draft.give("I", "terms", draft.instance("term") or draft.ground(draft.template()))

    draft.session_twists += [twist] * draft.pick(1, 2)


@feature(4)
def one_way(draft):
    """A pattern binds a variable in a place that the agent cannot open."""
    draft.declare(functions={"h": 1})
    draft.forms[:] = ["h($m)", "h($m)", "{$m}_pk(I)", *draft.forms[2:]]
    draft.plots += [plots.echo] * 3
    # It can go on only with a value that it has already, so which names there are matters.
    if draft.chance(0.3):
        typed(draft)
        no_constants(draft)


@feature(2)
def no_constants(draft):
    draft.public[:] = draft.pick(["s"], ["A"], ["s", "t"])
    draft.choices[:] = [("s", "t")]


_CLAIMS = {
    "facts": ["p($a)", "q($a)", "rel($a, $a)", "p($a) and q($a)", "p({$a}_k)"],
    "disjunctions": [
        "p($a) or q($a)",
        "p($a) or p($c)",
        "$a = a or $a = b",
        "p($a) or $a = $c",
        "q($c) or $a = $c",
        "p($a) or q({$a}_k)",
        "[p($a) and $a = $c] or q($c)",
    ],
    "equalities": ["$a = $a", "$a = $c", "{$a}_k = {$a}_k", "($a, $c) = ($c, $a)"],
    "signed": ["$A says p($a)", "id says q($a)", "A says [p($a) or q($a)]", "B says A says p($a)"],
    "observed": ["$A sent $a", "A sent p($a)", "exists w: A sent {w}_k", "exists w: B sent w"],
    "spelt": ["exists w: p({$a}_w)", "exists w: rel(w, {$a}_w)", "p($c) or exists w: q({$a}_w)"],
    "hidden": [
        "exists w: p(w)",
        "exists w: rel($a, w)",
        "exists w: p(w) and q(w)",
        "exists w, u: {$a}_k = {w}_u and [w = a or w = $c]",
        "exists w, u: {$a}_k = {w}_u and p(w)",
        "exists u: {$a}_k = {$c}_u",
    ],
}


def _certificates(kind):
    def switch_on(draft):
        draft.claims += draft.some(_CLAIMS[kind], 2)
        draft.steps += [paths.send_claim, paths.receive_claim, paths.check] * 2 + [paths.insert]
        draft.goals += [goals.underivable_claim] * 4 + [goals.reachable] * 3
        draft.plots += [plots.reasoning] * 4 + [plots.echo]
        for agents in ("AB", "I"):
            if draft.chance(0.5):
                fact = draft.ground(draft.pick("p($c)", "p($a)", "q($c)", *draft.claims))
                draft.give(agents, "assertions", fact)
                draft.said["assertion"].append(fact)

    return switch_on


for _kind in _CLAIMS:
    FEATURES[_kind] = (4 if _kind == "disjunctions" else 2, _certificates(_kind))


def _with_claims(draft):
    if not draft.claims:
        _certificates(draft.pick("facts", *_CLAIMS))(draft)


def _fact(draft):
    """An assertion about something that the roles say."""
    term = draft.instance("term") or "a"
    about = [f"p({term})", f"p({term})", f"p({term}) or q($c)", f"A says p({term})"]
    own = draft.instance("assertion") if draft.chance(0.5) else None
    return own or draft.ground(draft.claim(*about, f"exists w: w = {term} and q(w)"))


_PREMISES = ["p(o)", "p(o)", "q(o)", "A says p(o)", "A sent o", "rel(o, $a)", "p(o) and q(o)"]
_CONCLUSIONS = [
    "q(o)",
    "q(o)",
    "q($a)",
    "o = $a",
    "q(o) or p(o)",
    "exists w: rel(o, w)",
    "B says q(o)",
]


@feature(7)
def theory(draft):
    def twist(_):
        inside = [f"{word}({draft.motif('o')})" for word in ("p", "A sent ")]
        rule = f"forall o: {draft.pick(*_PREMISES, *inside)} => {draft.pick(*_CONCLUSIONS)}"
        if draft.chance(0.45):
            sent = f"A sent {draft.instance('term') or 'a'}"
            premise = sent if draft.chance(0.3) else _fact(draft)
            rule = f"[{premise}] => {draft.pick('q($c)', 'q($a)', _fact(draft))}"
        draft.declare(theory=[draft.ground(rule)])

    _about_messages(draft, twist)


@feature(7)
def initial_assertions(draft):
    def twist(_):
        draft.give(draft.pick("I", "I", "I", "A", "*"), "assertions", _fact(draft))

    _about_messages(draft, twist)
    draft.goals += [goals.derivable] * 4


def _about_messages(draft, twist):
    if draft.chance(0.5):
        _with_claims(draft)
    draft.plots += [plots.echo] * 3
    draft.goals += [goals.underivable_claim] * 2
    draft.session_twists += [twist] * draft.pick(1, 1, 2)


@feature(1)
def calculus(draft):
    _with_claims(draft)
    local_rules = draft.some(["or_elim", "exists_elim", "strip"], 3)[1:]
    draft.declare(calculus=draft.pick({"seal": False}, {"local_rules": local_rules}))


@feature(2)
def checks(draft):
    draft.claims += ["p($a)"] * (not draft.claims)
    draft.steps += [paths.check, paths.check, paths.insert, paths.check_once]


@feature(2)
def matches(draft):
    draft.steps += [paths.match] * 3


@feature(5)
def branches(draft):
    def twist(path, action):
        is_guard = action["action"] in ("match", "confirm", "deny", "read")
        if is_guard and path.depth < 2 and draft.chance(0.7):
            branch = path.branch()
            branch.wander(draft.pick(0, 0, 1, 1, 2))
            if draft.chance(0.6):
                paths.send(branch)
            action["else"] = branch.actions

    draft.steps += [paths.match] * 2
    draft.action_twists.append(twist)


@feature(2)
def atomic(draft):
    def twist(path, action):
        if (path.actions or path.depth) and action["action"] != "phase" and draft.chance(0.45):
            action["atomic"] = True

    draft.action_twists.append(twist)


@feature(2)
def anonymous(draft):
    def twist(path, action):
        if (
            action["action"] in ("send", "receive")
            and "private" not in action
            and draft.chance(0.6)
        ):
            action["action"] = f"anonymous_{action['action']}"

    draft.action_twists.append(twist)


@feature(3)
def links(draft):
    def twist(path, action):
        if action["action"] in ("send", "receive") and draft.chance(0.25):
            action["private"] = draft.pick(*draft.peers, *path.of_sort("agent"))

    def plot(draft):
        sender, receiver, form = paths.Path(draft), paths.Path(draft), draft.template()
        first, second = draft.pick("AB", "BA", "AA")
        claim = draft.pick(None, *draft.claims[:1])
        sender.wander(draft.pick(0, 1))
        said = {"assertion": sender.text(claim)} if claim else {}
        if said:
            sender.add("insert", **said)
        sender.add("send", term=sender.message(draft.pick(form, "$m")), private=second, **said)
        heard = {"assertion": receiver.pattern(claim)} if claim and draft.chance(0.7) else {}
        receiver.add(
            "receive", term=receiver.pattern(draft.pick(form, "$m")), private=first, **heard
        )
        receiver.wander(draft.pick(1, 2))
        return [(sender, [first] * draft.pick(1, 1, 2)), (receiver, [second])]

    draft.action_twists.append(twist)
    draft.plots += [plot] * 3


@feature(3)
def phases(draft):
    flag = {"deadline": True} if draft.chance(0.5) else {}

    def twist(_):
        for role in draft.schema["roles"].values():
            actions = role["actions"]
            if draft.chance(0.75) and "late" not in words(actions):
                place = draft.random.randint(0, len(actions))
                actions.insert(place, {"action": "phase", "name": "late", **flag})

    draft.session_twists.append(twist)


def _with_board(draft, secrecy=0.25):
    odds = {"keyed": 0.2, "secret": secrecy}
    draft.declare(boards={"bb": {flag: True for flag in odds if draft.chance(odds[flag])}})


@feature(4)
def boards(draft):
    _with_board(draft)
    draft.steps += [paths.post, paths.read] * 3 + [paths.close]


def _election(draft, *arguments):
    # On a public board the posts would often show all that the result does.
    _with_board(draft, 0.6)
    draft.plots += [plots.election(*arguments), plots.mix(arguments[0])] * 10
    draft.goals += [goals.verifiability, goals.anonymity, *[goals.receipt_freeness] * 3]


@feature(8)
def shuffles(draft):
    _election(draft, "shuffle")
    if draft.chance(0.2):
        draft.choices += [("(a, b, empty)", "(b, a, empty)"), ("empty", "a")] * 2


@feature(3)
def tallies(draft):
    _election(draft, "sum", draft.pick(None, "ballot($m, $r, pk(A))", "ballot($m, $r, k)"))


def _dishonest(draft, field):
    agent = draft.pick("B", "C", "C")
    draft.declare(agents=[agent], **{field: [agent]})
    draft.players += [agent] * 2
    draft.peers += [agent]
    # An agent who lost every secret would leave nothing to find.
    draft.schema["knowledge"][agent] = {"terms": draft.pick([], [], ["t"], ["k"])}
    if draft.chance(0.4):
        compound_values(draft)


@feature(4)
def corrupt(draft):
    _dishonest(draft, "corrupt")
    if not draft.claims and "boards" not in draft.schema:
        draft.pick(boards, shuffles, tallies, phases, _certificates("signed"))(draft)
    if draft.claims and draft.chance(0.5):
        draft.give(draft.schema["corrupt"], "assertions", draft.ground("p($a)"))


@feature(3)
def compromised(draft):
    _dishonest(draft, "compromised")


@feature(3)
def open_players(draft):
    draft.players += [draft.pick("*", "*", "I")] * 2


@feature(9)
def any_count(draft):
    def twist(sessions):
        for session in draft.pick(sessions[-1:], sessions[-1:], draft.some(sessions, 2)):
            session["count"] = "any"
            if draft.chance(0.2):
                session.pop("agent", None)
                session["new_agents"] = True
                draft.give("*", "terms", *draft.pick([], ["k"]))

    # Only with these can fewer sessions have more runs.
    if draft.chance(0.5):
        draft.pick(phases, ignorance, checks)(draft)
    draft.session_twists.append(twist)


@feature(2)
def bystanders(draft):
    """Any number of further sessions beside those that a goal is about."""

    def twist(sessions):
        further = {**draft.pick(*sessions), "count": "any"}
        if draft.chance(0.6):
            further.pop("agent", None)
            further["new_agents"] = True
        sessions.append(further)

    draft.session_twists.append(twist)
    draft.goals += [goals.anonymity] * 4


@feature(1)
def fixed_patterns(draft):
    """`with` fixes a variable that a receive would bind."""

    def twist(sessions):
        session = draft.pick(*sessions)
        role = draft.schema["roles"][session["role"]]
        heard = [
            a.get("term", "") for a in every_action(role["actions"]) if "receive" in a["action"]
        ]
        for name in ("x1", "y1"):
            if name in str(heard):
                session["with"] = session["with"] | {name: draft.ground("$a")}

    draft.session_twists.append(twist)


def _plot(plot, weight):
    """A plot that declares what it needs and chooses its goals, and that mostly is the one used."""
    FEATURES[plot.__name__] = (weight, lambda draft: draft.plots.extend([plot] * 60))


_plot(board_plots.shown_lists, 2)
_plot(board_plots.rewrapped, 3)
_plot(board_plots.late_knowledge, 3)
_plot(board_plots.odd_votes, 4)
_plot(claim_plots.dilemma, 8)
_plot(claim_plots.unrevealed, 3)
_plot(claim_plots.justified, 3)
_plot(claim_plots.other_start, 4)
_plot(claim_plots.coincidence, 3)
_plot(crowd_plots.crowd, 12)
_plot(rule_plots.tower, 4)
_plot(rule_plots.guess, 3)
