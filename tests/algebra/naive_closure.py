"""Random rule sets, and what follows from them by trying every instance over some values.

It uses nothing of smtassert. A term is a string, or a tuple of a symbol and its arguments.
"""

from itertools import product

FUNCTIONS = "f/2 g/1 h/2 !p/2 !q/1 !~dh/2"
PRIVATE = {"p", "q", "dh", "inv"}
ARITIES = {"f": 2, "g": 1, "h": 2, "p": 2, "q": 1, "pair": 2, "enc": 2}
VARIABLES = ("x", "y", "z")
NAMES = ("a", "b", "c", "e", ("inv", "e"))
BUILT_IN = [
    ([("pair", "x", "y")], "x"),
    ([("pair", "x", "y")], "y"),
    ([("enc", "x", "y"), ("inv", "y")], "x"),
]


def text(term):
    if isinstance(term, str):
        return term
    symbol, *parts = term[0], *map(text, term[1:])
    if symbol == "enc":
        return f"{{{parts[0]}}}_{parts[1]}"
    return f"{'' if symbol == 'pair' else symbol}({', '.join(parts)})"


def rule_text(rule):
    premises, conclusion = rule
    return f"forall x, y, z: {', '.join(map(text, premises))} => {text(conclusion)}"


def subterms(term):
    yield term
    if not isinstance(term, str) and term[0] != "inv":
        for part in term[1:]:
            yield from subterms(part)


def variables(*terms):
    def leaves(term):
        return [term] if isinstance(term, str) else [v for part in term[1:] for v in leaves(part)]

    return [v for v in VARIABLES if any(v in leaves(term) for term in terms)]


def put(term, values):
    if isinstance(term, str):
        return values.get(term, term)
    symbol, *parts = term[0], *[put(part, values) for part in term[1:]]
    if symbol == "inv":
        return {"e": ("inv", "e"), ("inv", "e"): "e"}.get(parts[0], parts[0])
    return (symbol, *(sorted(parts, key=repr) if symbol == "dh" else parts))


def can_make(term, known):
    if term in known or term == "0":
        return True
    is_public = not isinstance(term, str) and term[0] not in PRIVATE
    return is_public and all(can_make(part, known) for part in term[1:])


def uses(rule, values):
    premises, conclusion = rule
    names = variables(*premises)
    for choice in product(values, repeat=len(names)):
        chosen = dict(zip(names, choice, strict=True))
        yield [put(premise, chosen) for premise in premises], put(conclusion, chosen)


def closure(rules, held, values):
    """Some of what follows: all that does with only these `values` for the rules' variables."""
    known = set(held)
    waiting = [use for rule in (*BUILT_IN, *rules) for use in uses(rule, values)]
    while True:
        new = {
            c for needs, c in waiting if c not in known and all(can_make(n, known) for n in needs)
        }
        if not new:
            return known
        known |= new


def is_use(rules, premises, conclusion):
    """Whether a rule gives this conclusion from these premises, in some order."""
    parts = {part for premise in premises for part in subterms(premise)}
    parts |= {put(("inv", part), {}) for part in parts}

    def fits(rule, names, chosen):
        settled = [p for p in rule[0] if set(variables(p)) <= set(chosen)]
        if any(put(premise, chosen) not in premises for premise in settled):
            return False
        if not names:
            return put(rule[1], chosen) == conclusion
        return any(fits(rule, names[1:], {**chosen, names[0]: part}) for part in parts)

    return any(fits(rule, variables(*rule[0]), {}) for rule in (*BUILT_IN, *rules))


def random_term(random, leaves, depth):
    if depth == 0:
        return random.choice(leaves)
    symbol = random.choice(list(ARITIES))
    depths = [random.choice([0, 0, depth - 1]) for _ in range(ARITIES[symbol])]
    return (symbol, *[random_term(random, leaves, inner) for inner in depths])


def random_rule(random):
    leaves = [*VARIABLES * 4, "a", ("inv", "y")]
    others = [
        random_term(random, leaves, random.randint(0, 2)) for _ in range(random.randint(0, 2))
    ]
    first = random_term(random, leaves, random.randint(1, 2))
    kind = random.choice(["opening", "opening", "test", "building", "building"])
    if kind == "opening":
        premises = random.sample([first, *others], 1 + len(others))
        return premises, random.choice(list(subterms(first))[1:])
    if kind == "test":
        return [first, *others], random.choice(["prize", "c"])
    symbol, mix = random.choice("fhp"), random.choice("fhp")
    return random.choice(
        [
            ([(symbol, "x", "y"), "z"], (symbol, "x", (mix, "y", "z"))),
            ([(symbol, "x", "z"), (symbol, "y", "z")], (symbol, (mix, "x", "y"), "z")),
            ([(random.choice("gq"), "x"), "y"], (random.choice(["dh", "p"]), "x", "y")),
            ([first, "z"], (symbol, *random.sample([first, "z"], 2))),
            (["x"], ("q", "x")),
        ]
    )


def random_held(random, rules):
    """Premises of the rules, whole or in parts, some of them locked up."""
    held = []
    for premises, conclusion in rules * 2:
        chosen = {v: random_term(random, NAMES, random.choice([0, 0, 0, 1])) for v in VARIABLES}
        for premise in (put(premise, chosen) for premise in premises):
            is_whole = isinstance(premise, str) or premise[0] == "inv" or random.random() < 0.6
            held += [premise] if is_whole else premise[1:]
        if random.random() < 0.4:
            held.append(("enc", random.choice(["m", *NAMES]), put(conclusion, chosen)))
    held = [term for term in held if random.random() < 0.7]
    held = [("enc", t, random.choice(NAMES)) if random.random() < 0.2 else t for t in held]
    return random.sample(held, len(held))
