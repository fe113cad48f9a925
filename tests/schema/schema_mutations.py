"""Random damage to JSON files, at the level of values and of bytes."""

import json

from schema_samples import REMOVED, edited

ODD_VALUES = [
    *(None, True, False, 0, 1, -1, 2, 1.5, 10**70, float("nan"), float("inf"), [], {}, [[]]),
    *("", " ", "I", "id", "*", "0", "#", "\ud800", "é", "\0", "pk", "sum", "and", "x", "{0}_x"),
]
FRAGMENTS = [
    *"(){}[]<>_,:.=#'∧∨∃⇒ 01xI\u200d\u0301",
    *(" and ", " or ", " says ", " sent ", "exists x: ", "inv(", "pk(", "sum(0, ", " => ", "id"),
]
BYTES = [b"", b'"', b"\\", b"/*", b"//", b",", b"}", b"[", b"\0", b"\xff", b"\xc3", b"\r", b"\\ud8"]


def places(value, path=()):
    """Each path in the data, with the value there."""
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield (*path, key), item
            yield from places(item, (*path, key))


def mutated(data, random):
    for _ in range(random.randint(1, 3)):
        if found := list(places(data)):
            data = _mutated_once(data, found, random)
    return data


def _mutated_once(data, found, random):
    path, value = random.choice(found)
    way = random.randrange(8)
    if way == 0:
        return edited(data, path, REMOVED)
    if way == 1:
        return edited(data, path, random.choice(ODD_VALUES))
    if way == 2:
        return edited(data, path, random.choice(found)[1])
    if way == 3 and isinstance(path[-1], str):
        key = random.choice([_retyped(path[-1], random), str(random.choice(found)[0][-1])])
        return edited(edited(data, path, REMOVED), (*path[:-1], key), value)
    if way < 6 and isinstance(value, str):
        return edited(data, path, _retyped(value, random))
    # The value of a like place keeps the file well-shaped, and so reaches further.
    alike = [item for at, item in found if at[-1] == path[-1] and type(item) is type(value)]
    return edited(data, path, random.choice(alike))


def _retyped(text, random):
    at = random.randint(0, len(text))
    return text[:at] + random.choice(["", *FRAGMENTS]) + text[at + random.randrange(3) :]


def damaged_bytes(data, random):
    encoding = random.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16"])
    raw = json.dumps(data, indent=1).encode(encoding)
    for _ in range(random.randint(1, 3)):
        at = random.randint(0, len(raw))
        raw = raw[:at] + random.choice(BYTES) + raw[at + random.choice([0, 0, 1, 5, len(raw)]) :]
    return raw
