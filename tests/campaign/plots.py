"""Ways to lay out roles and sessions. Each gives a list of (path, the agents who play it).

In the place of an agent, a dict gives the fields of its session.
"""

from . import paths
from .paths import Path


def free(draft):
    cast = []
    for _ in range(draft.pick(1, 1, 1, 2, 2, 2, 3)):
        path = Path(draft)
        path.wander(draft.pick(1, 2, 2, 3, 3 if cast else 4))
        cast.append((path, [draft.pick(*draft.players)]))
    if len(cast) < 3 and draft.chance(0.25):
        cast[0][1].append(draft.pick(*draft.players))
    return cast


def service(draft):
    """One role takes a value, perhaps checks it, and answers with it. Another may supply it."""
    server, client = Path(draft), Path(draft)
    draft.pick(paths.receive, paths.receive_claim if draft.claims else paths.receive)(server)
    server.wander(draft.pick(0, 1, 1, 2))
    draft.pick(paths.send, paths.send_claim if draft.claims else paths.send)(server)
    client.wander(draft.pick(0, 0, 1))
    draft.pick(paths.send, paths.send_claim if draft.claims else paths.send)(client)
    cast = [(server, [draft.pick(*draft.players)]), (client, [draft.pick(*draft.players)])]
    return cast[: draft.pick(1, 2, 2)]


def reasoning(draft):
    """What a role can check or certify depends on a value that it is given."""
    path = Path(draft)
    if draft.chance(0.75):
        path.add("receive", term=path.unknown())
    else:
        paths.receive_claim(path)
    if draft.chance(0.35):
        path.add("receive", term=path.unknown())
    path.is_focused = True
    for _ in range(draft.pick(0, 1, 1, 2)):
        draft.pick(paths.insert, paths.insert, paths.send_claim, paths.receive_claim)(path)
    path.is_focused = draft.chance(0.5)
    draft.pick(paths.check, paths.check, paths.send_claim)(path)
    path.wander(draft.chance(0.4))
    return [(path, [draft.pick(*draft.players)]), *free(draft)[: draft.chance(0.2)]]


def echo(draft):
    """Messages of one form, which the intruder may be able to make equal to each other."""
    first = Path(draft)
    second = first if draft.chance(0.7) else Path(draft)
    if draft.chance(0.25):
        first.add("send", term=draft.motif(first.known()))
    heard = draft.pick("$m", "$m", draft.motif("$m"))
    first.add("receive", term=first.pattern(heard, 1))
    first.wander(draft.chance(0.25))
    speakers = [(first, draft.pick(*first.bound or "a")), (second, draft.pick("v", "v", "$a"))]
    for path, value in draft.some(speakers, 2) if draft.chance(0.4) else speakers:
        if draft.claims and draft.chance(0.5):
            paths.say(path, path.text(draft.claim().replace("$a", value, 1)))
        else:
            form = (
                draft.motif("$m") if draft.chance(0.7) else draft.pick("$m", "{$m}_k", path.form())
            )
            path.add("send", term=path.text(form.replace("$m", value, 1)))
    cast = dict.fromkeys((first, second))
    return [(path, [draft.pick(*draft.players)]) for path in cast if path.actions]


def mix(way):
    """One role fills a board, collects it once or twice, and shows the results."""

    def plot(draft):
        path, wrap = Path(draft), draft.pick("$m", "$m", draft.motif("$m"))
        if draft.chance(0.2):
            path.add("receive", term=path.unknown())
        values = draft.random.sample(["a", "b", "v", "v", "s", "t", *path.bound * 3], 2)
        is_keyed = draft.schema["boards"]["bb"].get("keyed")
        items = [wrap.replace("$m", value) for value in values]
        items = (
            [f"({key}, {item})" for key, item in zip("AB", items, strict=True)]
            if is_keyed
            else items
        )
        for item in items:
            path.add("post", board="bb", term=item)
        paths.close(path)
        shapes = ["({}, {}, empty)"] if way == "shuffle" else ["sum({}, {})"]
        draft.results = [shape.format(*order) for shape in shapes for order in (items, items[::-1])]
        results = []
        for _ in range(draft.pick(1, 2)):
            entry, into = path.variable("term"), path.variable("term", "l")
            made = (
                entry
                if draft.chance(0.75)
                else path.message(draft.template().replace("$m", entry, 1))
            )
            path.add(
                "collect", [into], board="bb", pattern=entry, term=made, into=into, **{"as": way}
            )
            results.append(into)
        for _ in range(draft.pick(1, 2, 2)):
            _show(path, draft.pick(*results), way)
        return [(path, [draft.pick(*draft.players)])]

    return plot


def election(way, form=None):
    """Voters post, and a teller collects the board and shows the result in some way."""

    def plot(draft):
        voter, teller = Path(draft), Path(draft)
        shape = form or draft.pick("$m", "{$m}_k", "{($m, $r)}_k", draft.template())
        voter.wander(draft.chance(0.25))
        paths.post(voter, shape.replace("$m", "v", 1))
        voter.wander(draft.chance(0.25))
        if draft.chance(0.3):
            paths.post(teller, shape)
        if draft.chance(0.4):
            voter.add("phase", name="count")
            teller.add("phase", name="count")
        paths.close(teller)
        result = paths.collect(teller, way, shape)
        for _ in range(draft.pick(1, 2, 2)):
            _show(teller, result, way)
            if draft.chance(0.1):
                result = paths.collect(teller, way, shape)
        voters = draft.pick(["A", "B"], ["A", "B"], ["A", "A"], ["A", draft.pick(*draft.players)])
        return [(voter, voters), (teller, [draft.pick(*draft.players)])]

    return plot


def _show(path, result, way):
    draft = path.draft
    wrapped = draft.template().replace("$m", result, 1)
    opened = "($m, $m)" if way == "shuffle" else draft.pick("sum($c, $m)", "sum($c, $c)", "$c")
    choice = draft.pick("send", "send", "wrap", "wrap", "wrap", "post", "match", "compare", "other")
    if choice == "match":
        path.add("match", term=result, pattern=path.pattern(opened, 0.6))
        paths.send(path)
    elif choice == "compare":
        guess = draft.pick(*draft.results, "v")
        for value in draft.pick((result, guess), (guess, result)):
            path.add("send", term=path.text(wrapped.replace(result, value)))
    elif choice == "other":
        path.wander(1)
    elif choice == "post":
        draft.declare(boards={"out": {}})
        path.add("post", board="out", term=result)
    else:
        path.add("send", term=result if choice == "send" else path.message(wrapped))
