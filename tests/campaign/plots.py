"""Ways to lay out roles and sessions. Each gives a list of (path, the agents who play it)."""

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
        for _ in range(draft.pick(1, 1, 2)):
            _show(teller, result, way)
        voters = draft.pick(["A", "B"], ["A", "B"], ["A", "A"], ["A", draft.pick(*draft.players)])
        return [(voter, voters), (teller, [draft.pick(*draft.players)])]

    return plot


def _show(path, result, way):
    draft = path.draft
    wrapped = draft.template().replace("$m", result, 1)
    opened = "($m, $m)" if way == "shuffle" else draft.pick("sum($c, $m)", "sum($c, $c)", "$c")
    choice = draft.pick("send", "send", "send", "wrap", "wrap", "post", "match", "other")
    if choice == "match":
        path.add("match", term=result, pattern=path.pattern(opened, 0.6))
        paths.send(path)
    elif choice == "other":
        path.wander(1)
    elif choice == "post":
        draft.declare(boards={"out": {}})
        path.add("post", board="out", term=result)
    else:
        path.add("send", term=result if choice == "send" else path.message(wrapped))
