"""Getting past faults of shape, so that the faults in a file's expressions are reported with them.

A misspelt field is respelt, and an ill-shaped goal, session or action gives way to a stand-in.
Ill-shaped declarations end the attempt, since every use of their names would count as a fault.
"""

from __future__ import annotations

import copy
from typing import Any

from smtassert.schema import shapes
from smtassert.schema.context import Context
from smtassert.schema.documents import MOST_FAULTS, Path
from smtassert.schema.models import Schema

_DISPENSABLE = frozenset(
    {"$schema", "format", "name", "description", "theory", "calculus", "knowledge", "compromised"}
    | {"corrupt", "sessions", "goals"}
)
# A respelt field can have misspelt fields in it, as deep as the models nest.
_ROUNDS = 5


def validate(context: Context) -> Schema:
    """The document as a schema. It has stand-ins in it only if a fault has been noted."""
    data = context.document.data
    result = shapes.validate(Schema, data)
    if isinstance(result, list):
        context.faults += [misfit.fault for misfit in result]
        if len(context.faults) >= MOST_FAULTS:
            context.raise_faults()
        data = copy.deepcopy(data)
    for _ in range(_ROUNDS):
        if isinstance(result, Schema):
            return result
        # Innermost first, so that each path is still there when its turn comes.
        misfits = sorted(result, key=lambda misfit: (misfit.meant is None, -len(misfit.fault.path)))
        if not all(_mend(context, data, misfit) for misfit in misfits):
            break
        result = shapes.validate(Schema, data)
    raise context.document.error(*context.faults)


def _mend(context: Context, data: Any, misfit: shapes.Misfit) -> bool:
    path = misfit.fault.path
    if misfit.meant is not None:
        owner = _at(data, path[:-1])
        value = owner.pop(path[-1], None)
        if misfit.meant:
            owner.setdefault(misfit.meant, value)
        elif len(path) > 1:
            context.excuse(path[:-1])
        return True
    place, stand_in = _stand_in(path)
    if not place:
        return False
    context.excuse(place)
    if stand_in is None:
        data.pop(place[0], None)
    elif place[0] in data:
        _at(data, place[:-1])[place[-1]] = stand_in
    return True


def _stand_in(path: Path) -> tuple[Path, Any]:
    """The part to replace for a fault at `path`, and by what. None removes a top-level field."""
    match path:
        case ("goals", _, *_):
            return path[:2], {"kind": "executable"}
        case ("sessions", _, *_):
            return path[:2], {"role": "", "agent": ""}
        case ("roles", _, "actions", _, *_):
            return path[:4], {"action": "send"}
        case ("knowledge" | "boards", _, *_):
            return path[:2], {}
        case ("theory", _):
            return path, ""
        case (field, *_) if field in _DISPENSABLE:
            return path[:1], None
    return (), None


def _at(data: Any, path: Path) -> Any:
    for step in path:
        data = data[step]
    return data
