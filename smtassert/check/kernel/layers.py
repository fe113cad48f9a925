"""A mapping that is cheap to extend while the old one stays as it was.

A run adds to what an agent knows a term at a time, and keeps every stage. Copying would cost the
square of the run's length, so large mappings are shared as layers, each much larger than the next.
"""

from __future__ import annotations

from collections import ChainMap
from collections.abc import MutableMapping
from typing import Any, TypeVar

K = TypeVar("K")
V = TypeVar("V")

_SMALL = 128


def extension(base: MutableMapping[K, V]) -> MutableMapping[K, V]:
    """A mapping with the items of `base`, in their order. `base` must not change afterwards."""
    layers: list[Any] = list(base.maps) if isinstance(base, ChainMap) else [base]
    if len(layers[0]) < _SMALL:
        layers[0] = dict(layers[0])
    else:
        while len(layers) > 1 and 4 * len(layers[0]) > len(layers[1]):
            layers[:2] = [layers[1] | layers[0]]
        layers.insert(0, {})
    return ChainMap(*layers) if len(layers) > 1 else layers[0]
