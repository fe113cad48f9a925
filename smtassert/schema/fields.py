"""The kinds of field that the models of a file are made of."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema, WrapValidator
from pydantic_core import PydanticCustomError

from smtassert.syntax.names import normalise


def whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _numeral_as_text(value: Any) -> Any:
    number = whole(value)
    return str(number) if type(number) is int and number >= 0 else value


def _folded(value: Any) -> Any:
    return normalise(value).strip().lower() if isinstance(value, str) else value


def _count(value: Any, as_number: Callable[[Any], int]) -> int | None:
    if not isinstance(value, str):
        return as_number(value)
    if _folded(value) != "any":
        raise PydanticCustomError("count_type", "")
    return None


def with_folded(tag: str) -> BeforeValidator:
    def fold(value: Any) -> Any:
        has_tag = isinstance(value, dict) and tag in value
        return {**value, tag: _folded(value[tag])} if has_tag else value

    return BeforeValidator(fold)


AnyCase = BeforeValidator(_folded)
Text = Annotated[
    str, BeforeValidator(_numeral_as_text), WithJsonSchema({"type": ["string", "integer"]})
]
Natural = Annotated[int, Field(ge=0), BeforeValidator(whole)]
Count = Annotated[
    Natural,
    WrapValidator(_count),
    WithJsonSchema({"anyOf": [{"type": "integer", "minimum": 0}, {"const": "any"}]}),
]
Sort = Annotated[Literal["agent", "nonce", "key", "key_pair", "term"], AnyCase]
LocalRule = Annotated[Literal["or_elim", "exists_elim", "strip"], AnyCase]


def about(description: str, default: Any = ..., alias: str | None = None) -> Any:
    """A field, which is required unless it has a default."""
    return Field(default, description=description, alias=alias)


class Model(BaseModel):
    # Deferred, so that each model is built once, as part of the whole.
    model_config = ConfigDict(extra="forbid", strict=True, defer_build=True)
