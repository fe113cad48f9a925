"""Ways to lay out roles and sessions. Each gives a list of (path, the agents who play it)."""

import re

from . import paths
from .paths import Path


def free(draft):
    cast = []
    for _ in range(draft.pick(1, 1, 2, 2, 2, 3)):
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
    path.is_focused = True
    for _ in range(draft.pick(0, 1, 1, 2)):
        draft.pick(paths.insert, paths.insert, paths.send_claim, paths.receive_claim)(path)
    path.is_focused = draft.chance(0.5)
    draft.pick(paths.check, paths.check, paths.send_claim)(path)
    path.wander(draft.chance(0.4))
    return [(path, [draft.pick(*draft.players)]), *free(draft)[: draft.chance(0.2)]]


def echo(draft):
    """Two messages of one form, which the intruder may be able to make equal."""
    first, form = Path(draft), draft.template()
    second = first if draft.chance(0.6) else Path(draft)
    first.add("receive", term=first.unknown() if draft.chance(0.8) else first.pattern())
    first.wander(draft.chance(0.3))
    said = draft.pick(None, *draft.claims, *[f"p({form})"] * bool(draft.claims))
    for path, value in ((first, draft.pick(*first.bound or "a")), (second, "v")):
        text = path.text(re.sub(r"\$[am]", value, said or form, count=1))
        if said:
            path.add("insert", assertion=text)
        path.add("send", **{"assertion" if said else "term": text})
        said = said if draft.chance(0.85) else None
    return [(path, [draft.pick(*draft.players)]) for path in dict.fromkeys((first, second))]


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
    choice = draft.pick("send", "send", "send", "wrap", "wrap", "post", "match", "compare", "other")
    if choice == "match":
        path.add("match", term=result, pattern=path.pattern(opened, 0.6))
        paths.send(path)
    elif choice == "compare":
        guess = draft.pick("(a, b, empty)", "(b, a, empty)", "v", "sum(a, b)")
        for value in (result, guess):
            path.add("send", term=path.text(wrapped.replace(result, value)))
    elif choice == "other":
        path.wander(1)
    elif choice == "post":
        draft.declare(boards={"out": {}})
        path.add("post", board="out", term=result)
    else:
        path.add("send", term=result if choice == "send" else path.message(wrapped))
