"""A caveat, as a result carries it."""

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
