"""The base of all typed settings, and how a refused value is explained."""

import typing
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import pydantic
from pydantic import BaseModel, ConfigDict, Field

from nax_sweep.messages.errors import InputError, suggestion
from nax_sweep.messages.facts import Fact

Count = Annotated[int, Field(ge=1, strict=True)]
Whole = Annotated[int, Field(ge=0, strict=True)]
Positive = Annotated[float, Field(gt=0, strict=True)]
NonNegative = Annotated[float, Field(ge=0, strict=True)]


class Schema(BaseModel):
    """Checked, immutable settings."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    @classmethod
    def checked(cls, values: Mapping[str, Any], prefix: str = "") -> Self:
        """Build the settings, or raise an InputError that names the first wrong one."""
        try:
            return cls.model_validate(values)
        except pydantic.ValidationError as error:
            raise InputError(_explain(cls, values, error, prefix)) from None


def _explain(owner: type[Schema], value: Any, error: pydantic.ValidationError, prefix: str) -> str:
    first = error.errors()[0]
    for part in map(str, first["loc"]):
        field = owner.model_fields.get(part)
        if field is None:
            names = [prefix + name for name in owner.model_fields]
            remedy = suggestion(prefix + part, names) or "Leave it out."
            return Fact("`{}{}` is not a setting. {}", prefix, part, remedy)
        value, kind = value.get(part), field.annotation
        if isinstance(kind, type) and issubclass(kind, Schema) and isinstance(value, Mapping):
            owner, prefix = kind, f"{prefix}{part}."
            continue
        if typing.get_origin(kind) is Literal:
            remedy = suggestion(value, typing.get_args(kind))
        elif field.description:
            remedy = f"Give {field.description}."
        else:
            remedy = first["msg"].replace("Input", "It").removeprefix("Value error, ") + "."
        text = "`{}{}={}` is not valid. {}"
        return Fact(text, prefix, part, "null" if value is None else value, remedy)
    return first["msg"].removeprefix("Value error, ")
