"""The base of terms and assertions: immutable trees, of which equal ones are one object.

Equality is therefore identity, and hashing is free. A hash is an address, so nothing that reaches
the user may depend on the order of a set of nodes.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar, Self
from weakref import WeakValueDictionary

_table: WeakValueDictionary[tuple[type, Any, tuple[Node, ...]], Any] = WeakValueDictionary()
_table_lock = threading.Lock()


class Node:
    """A term or an assertion: a `head` over `children`.

    `free` lists the free variables of both kinds in order of first occurrence; `has_vars` says
    whether any is a `Var`. `size` and `depth` are those of the tree written out in full.
    """

    __slots__ = ("__weakref__", "children", "depth", "free", "has_vars", "head", "memo", "size")
    is_term: ClassVar[bool]
    # Set by the package, as the printer needs every kind of node.
    printer: ClassVar[Callable[[Node], str]]

    head: Any
    children: tuple[Any, ...]
    free: tuple[Term, ...]
    has_vars: bool
    size: int
    depth: int
    # Terms keep their sort key here, and assertions their canonical form.
    memo: Any

    @classmethod
    def _intern(cls, head: Any, children: tuple[Node, ...] = ()) -> Self:
        key = (cls, head, children)
        node: Self | None = _table.get(key)
        if node is not None:
            return node
        node = object.__new__(cls)
        node.head, node.children, node.memo = head, children, None
        free: tuple[Term, ...] = ()
        size, depth, has_vars, needs_merging = 1, 0, False, False
        for child in children:
            size += child.size
            if child.depth > depth:
                depth = child.depth
            if child.free:
                needs_merging = needs_merging or bool(free)
                free = child.free
                has_vars = has_vars or child.has_vars
        if needs_merging:
            free = tuple({variable: None for child in children for variable in child.free})
        node.free, node.size, node.depth, node.has_vars = free, size, depth + 1, has_vars
        node._complete()
        with _table_lock:
            interned: Self = _table.setdefault(key, node)
        return interned

    def _complete(self) -> None:
        """Correct `free`, in nodes that are or bind a variable."""

    def rebuild(self, children: Sequence[Any]) -> Any:
        """The same head over other children, in normal form."""
        return self._intern(self.head, tuple(children))

    def __reduce__(self) -> tuple[Any, ...]:
        return self._intern, (self.head, self.children)

    def __repr__(self) -> str:
        return Node.printer(self)


class Term(Node):
    """A term. `op` is the operator of an application, and empty for a leaf."""

    __slots__ = ("op",)
    is_term = True
    # Where this kind of leaf comes in the order of terms, on which stored files depend.
    rank: ClassVar[str] = "Name"
    children: tuple[Term, ...]
    op: str

    def _complete(self) -> None:
        self.op = ""


def same_head(first: Node, second: Node) -> bool:
    """Whether the two can differ only in their children."""
    alike = type(first) is type(second) and first.head == second.head
    return alike and len(first.children) == len(second.children)


def walk(*roots: Node) -> Iterator[Node]:
    """Each distinct node at or under `roots`, parents first, left to right."""
    seen: set[Node] = set()
    stack = list(reversed(roots))
    while stack:
        node = stack.pop()
        if node not in seen:
            seen.add(node)
            yield node
            stack.extend(reversed(node.children))
