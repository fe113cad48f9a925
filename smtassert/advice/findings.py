"""A caveat, as a result carries it, and how advice words a long list."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Caveat:
    """A way in which the model is kinder to the protocol than the world is.

    `place` is a path in the schema, such as `roles.voter.actions[2]`.
    """

    code: str
    place: str
    cause: str
    remedy: str

    @property
    def message(self) -> str:
        return f"{self.place}: {self.cause}; {self.remedy}"


def first_few(texts: Sequence[str], most: int) -> str:
    return ", ".join([*texts[:most], "..."] if len(texts) > most else texts)
