"""One path through a role, and the actions that can be added to it."""

import re

from .drafts import filled

_LETTERS = {"term": "x", "nonce": "y", "key": "j", "key_pair": "d", "agent": "X"}


class Path:
    """`sorts` is the whole role's. A branch may use a name again that the main line binds later."""

    def __init__(self, draft, sorts=None, bound=(), depth=0):
        self.draft, self.depth, self.actions = draft, depth, []
        self.sorts, self.bound = {} if sorts is None else sorts, list(bound)
        self._new, self._fresh = [], []
        # Whether it mostly speaks of the values that it has bound.
        self.is_focused = False

    def variable(self, sort, letter=None):
        """One that has no value on this path. It has one from the next action on."""
        letter = letter or _LETTERS[sort]
        names = (f"{letter}{number}" for number in range(1, 99))
        name = next(n for n in names if n not in (*self.bound, *self._new))
        self.sorts[name] = sort
        self._new.append(name)
        return name

    def fresh(self, sort="nonce"):
        self._fresh.append(self.variable(sort, f"n{_LETTERS[sort]}"))
        return self._fresh[-1]

    def of_sort(self, *sorts):
        return [name for name in self.bound if self.sorts[name] in sorts]

    def known(self, letter="a"):
        draft = self.draft
        if letter == "A":
            return draft.pick("A", "B", "id", *self.of_sort("agent") * 3)
        if letter == "c":
            return draft.pick(*draft.public)
        if letter == "k":
            return self.text(draft.pick(*draft.keys))
        if letter == "r":
            return draft.pick(*draft.private, *self.bound)
        if self.is_focused and self.bound and draft.chance(0.5):
            return draft.pick(*self.bound)
        pools = [draft.public, draft.public, draft.private, ["v"], ["v"]]
        return draft.pick(
            *draft.pick(*pools, *[self.bound, self.bound[-1:]] * 3 * bool(self.bound))
        )

    def text(self, form):
        return filled(form, self.known)

    def form(self):
        """A message with holes. A value that the role was given may be its key."""
        if self.draft.chance(0.3):
            return "$m"
        if self.bound and self.draft.chance(0.12):
            return f"{{$m}}_{self.draft.pick(*self.bound)}"
        return self.draft.template()

    def message(self, form=None):
        def part(letter):
            if self.draft.chance({"r": 0.6, "m": 0.15}.get(letter, 0)):
                sorts = [sort for sort in self.draft.sorts if "key" in sort and letter == "m"]
                return self.fresh(self.draft.pick("nonce", *sorts))
            return self.known(letter)

        return filled(form or self.form(), part)

    def pattern(self, form=None, openness=0.75):
        def part(letter):
            if letter in "ck" or not self.draft.chance(openness):
                return self.known(letter)
            if letter == "A":
                return self.variable("agent") if "agent" in self.draft.sorts else self.known("A")
            if self._new and self.draft.chance(0.15):
                return self.draft.pick(*self._new)
            return self.variable(self.draft.pick(*self.draft.sorts))

        form = form or self.form()
        return filled(form, part) if form != "$m" or self.draft.chance(0.1) else self.unknown()

    def unknown(self):
        return self.variable(self.draft.pick(*self.draft.sorts))

    def claim(self):
        return self.text(self.draft.claim())

    def add(self, kind, binds=None, **fields):
        """`binds` has the variables that keep their value, if not all that are new."""
        action = {"action": kind, **fields} | ({"fresh": self._fresh} if self._fresh else {})
        new, self._new, self._fresh = self._new if binds is None else binds, [], []
        for twist in self.draft.action_twists:
            twist(self, action)
        for field, said in self.draft.said.items():
            if (
                kind in ("send", "post", "insert")
                and field in fields
                and not re.search(r"X\d", fields[field])
            ):
                said.append(fields[field])
        self.bound += new
        self.actions.append(action)

    def branch(self):
        return Path(self.draft, self.sorts, self.bound, self.depth + 1)

    def wander(self, count):
        for _ in range(count):
            self.draft.pick(*self.draft.steps)(self)


def send(path):
    path.add("send", term=path.message())


def aside(path):
    """The `else` of a guard on a received value. A run that goes far does not come this way."""
    heard = path.variable("nonce")
    path.add("receive", term=heard)
    branch = path.branch()
    path.add("match", term=heard, pattern=path.known("c"))
    path.actions[-1]["else"] = branch.actions
    path.add("send", term=heard)
    return branch


def say(path, claim):
    path.add("insert", assertion=claim)
    path.add("send", assertion=claim)


def hold(path, value):
    """Uses the value, and shows nothing."""
    if path.draft.chance(0.5):
        path.add("match", term=value, pattern=path.variable("term"))
    else:
        path.add("event", assertion=f"gave({value})")


def receive(path):
    is_expected = path.draft.said["term"] and path.draft.chance(0.5)
    path.add("receive", term=path.pattern(path.draft.recalled("term") if is_expected else None))


def match(path):
    term = path.draft.pick(*path.bound, path.known(), path.text(path.draft.template()))
    path.add(
        "match", term=term, pattern=path.pattern(path.draft.pick(path.draft.template(), "$c"), 0.6)
    )


def send_claim(path):
    claim, draft = path.claim(), path.draft
    term = {"term": path.text(path.form())} if draft.chance(0.3) else {}
    if draft.chance(0.6):
        path.add("insert", assertion=claim)
    path.add("send", **term, assertion=claim)


def _expected_claim(draft, *others):
    is_expected = draft.said["assertion"] and draft.chance(0.4)
    return draft.recalled("assertion") if is_expected else draft.claim(*others)


def receive_claim(path):
    term = {"term": path.pattern()} if path.draft.chance(0.25) else {}
    path.add("receive", **term, assertion=path.pattern(_expected_claim(path.draft), 0.6))


def check(path):
    draft = path.draft
    claim = path.text(_expected_claim(draft, "p($a)", "q($a)", "q($c)", "$a = $a"))
    path.add(draft.pick("confirm", "confirm", "deny"), assertion=claim)


def insert(path):
    path.add("insert", assertion=path.claim())


def check_once(path):
    fact = path.text(path.draft.pick("p($a)", "q($a)", "q(a)"))
    path.add("deny", assertion=fact)
    path.add("insert", assertion=fact, **{"atomic": True} if path.draft.chance(0.5) else {})


def event(path, name=None):
    path.add("event", assertion=path.text(f"{name or path.draft.pick('gave', 'got')}($a)"))


def post(path, form=None):
    path.add("post", board="bb", term=path.message(_entry(path, form)))


def read(path):
    flags = {flag: True for flag in ("closed", "absent") if path.draft.chance(0.25)}
    pattern = path.pattern(_entry(path))
    path.add("read", [] if "absent" in flags else None, board="bb", pattern=pattern, **flags)


def close(path):
    path.add("close", board="bb")


def collect(path, way, form=None):
    draft = path.draft
    pattern = path.pattern(_entry(path, form if draft.chance(0.7) else "$m"), 0.95)
    own = [word for word in path.sorts if word not in path.bound and word in pattern] or ["a"]
    term = draft.pick(pattern, own[0], own[0], own[-1])
    if draft.chance(0.25):
        term = path.message(draft.template().replace("$m", term, 1))
    into = path.variable("term", "l")
    path.add("collect", [into], board="bb", pattern=pattern, term=term, into=into, **{"as": way})
    return into


def _entry(path, form=None):
    form = form or path.form()
    if path.draft.schema["boards"]["bb"].get("keyed"):
        return f"({path.draft.pick('$A', '$A', '$c')}, {form})"
    return form
