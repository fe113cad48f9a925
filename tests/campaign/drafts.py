"""A schema in the making, and the menus from which its parts are drawn.

A form is text with holes: `$m` a message, `$a` a name or variable, `$k` a key, `$r` randomness,
`$c` a public name and `$A` an agent. Listing a form twice makes it twice as likely.
"""

import re

_HOLE = re.compile(r"\$(\w)")
_VARIABLE = re.compile(r"v|n?[xyjdl]\d+")
WORD = re.compile(r"[^\W_]\w*")


def words(text):
    return WORD.findall(str(text))


def replaced(text, names):
    return WORD.sub(lambda word: names.get(word[0], word[0]), text)


def every_action(actions):
    for action in actions:
        yield action
        yield from every_action(action.get("else", ()))


def some_end(draft, role):
    """The actions of the main line or of some `else`."""
    branches = [action["else"] for action in every_action(role["actions"]) if "else" in action]
    return draft.pick(role["actions"], *branches)


class Draft:
    """A and B start with every private name, so that they can send most of what a role says."""

    def __init__(self, random):
        self.random = random
        self.schema = {
            "agents": ["A", "B"],
            "constants": ["a", "b"],
            "nonces": ["s", "t", "prize"],
            "keys": ["k"],
            "predicates": {"p": 1, "q": 1, "rel": 2, "gave": 1, "got": 1},
            "knowledge": {agent: {"terms": ["s", "t", "k", "prize"]} for agent in "AB"},
        }
        self.public, self.private, self.keys = ["a", "b"], ["s", "t"], ["k", "k", "k"]
        self.forms = ["{$m}_$k", "{$m}_$k", "($m, $m)"]
        self.wrapping = self.pick(0, 0.15, 0.7)
        self.claims, self.sorts = [], ["term", "term", "nonce"]
        self.players, self.peers = ["A", "A", "B"], ["A", "B"]
        # The values of the parameter `v`, on one side and on the other.
        self.choices = [("a", "b"), ("a", "b"), ("s", "t"), ("a", "s")]
        # Functions that add an action to a `Path`, that plan the roles, and that add a goal.
        self.steps, self.plots, self.goals = [], [], []
        # Functions that change each action once it is written, and the cast once it is.
        self.action_twists, self.session_twists = [], []
        # Functions of `sides.py` that suit the plot, if it has a preference.
        self.changes = []
        self.said = {"term": [], "assertion": []}
        self.favourites, self.choice, self._motif = [], None, None
        # Values that the result of a `collect` may well have.
        self.results = ["(a, b, empty)", "(b, a, empty)", "empty", "sum(a, b)"]

    def chance(self, probability):
        return self.random.random() < probability

    def pick(self, *options):
        return self.random.choice(options)

    def some(self, options, most):
        return self.random.sample(options, self.random.randint(1, min(most, len(options))))

    def declare(self, **fields):
        for field, new in fields.items():
            old = self.schema.get(field, type(new)())
            self.schema[field] = old | new if isinstance(new, dict) else _joined(old, new)

    def give(self, agents, part, *texts):
        for agent in agents:
            entry = self.schema["knowledge"].setdefault(agent, {})
            entry[part] = _joined(entry.get(part, []), texts)

    def turn(self, agent, field):
        """Makes the agent `compromised`, `corrupt` or, with None, honest. It has no secrets."""
        for other in ("compromised", "corrupt"):
            self.schema[other] = [each for each in self.schema.get(other, ()) if each != agent]
        self.declare(agents=[agent], **{field: [agent]} if field else {})
        self.schema["knowledge"][agent] = {}

    def forget(self, agent, *names):
        entry = self.schema["knowledge"][agent]
        entry["terms"] = [term for term in entry["terms"] if term not in names]

    def template(self, depth=2):
        """A message with its keys chosen. A few come up again and again, so that messages meet."""
        if self.chance(0.5):
            return self.motif("$m")
        if len(self.favourites) > 1 and self.chance(0.7):
            return self.pick(*self.favourites)
        self.favourites.append(self._template(depth))
        return self.favourites[-1]

    def motif(self, value):
        """The one wrapping that messages, assertions, knowledge and goals all use."""
        if self._motif is None:
            form = self._template(1) if self.chance(0.75) else "{$m}_k"
            self._motif = self.ground(
                form.replace("$m", "@", 1) if "$m" in form else f"({form}, @)"
            )
        return self._motif.replace("@", value)

    def claim(self, *others):
        """An assertion with holes."""
        claim = self.pick(*self.claims, *others)
        return re.sub(
            r"\$a", lambda _: self.motif("$a") if self.chance(self.wrapping) else "$a", claim
        )

    def instance(self, field):
        """What some action says, with a guess at the value of each variable."""
        said = [
            (role, action[field])
            for role in self.schema["roles"].values()
            for action in every_action(role["actions"])
            if field in action and action["action"] not in ("event", "collect")
        ]
        if not said:
            return None
        compound = [each for each in said if not each[1].isalnum()]
        role, text = self.pick(*compound or said, said[-1])
        for _ in range(2):
            values = {v: self._guess(v, sort) for v, sort in role["variables"].items()}
            text = replaced(text, values | {"id": self.pick("A", "A", "B")})
        return text

    def _guess(self, variable, sort):
        if variable == "v" or variable[0] == "l":
            return self.pick(*self.choice if variable == "v" else self.results)
        nested = [self.template(), self.motif(self.motif("$c"))] * (sort == "term")
        guesses = {"agent": ["A", "B", "I"], "key": ["k"], "key_pair": ["pk(A)", "pk(I)"]}
        return self.ground(self.pick(*guesses.get(sort, ["$a", "$c", "$c", "$c", *nested])))

    def recalled(self, field):
        """Something that has been said, with holes for some of its names."""
        text = self.pick(*self.said[field])
        holes = {name: self.pick("$a", name) for name in (*self.public, *self.private)}
        return WORD.sub(
            lambda w: "$a" if _VARIABLE.fullmatch(w[0]) else holes.get(w[0], w[0]), text
        )

    def _template(self, depth):
        def part(letter):
            if letter == "k":
                return self.pick(*self.keys)
            is_deep = letter == "m" and depth > 1 and self.chance(0.2)
            return self._template(depth - 1) if is_deep else f"${letter}"

        return filled(self.pick(*self.forms), part)

    def ground(self, form):
        pools = {"A": ["A", "B"], "k": self.keys, "c": self.public, "r": self.private}
        names = self.public * 2 + self.private
        text = filled(form, lambda letter: self.pick(*pools.get(letter, names)))
        text = re.sub(r"\bid\b", "A", text)
        return self.ground(text) if "$" in text else text


def filled(form, part):
    return _HOLE.sub(lambda hole: part(hole[1]), form)


def _joined(old, new):
    return list(dict.fromkeys([*old, *new]))
