"""The base of every block of settings, and plain messages for the mistakes made in them."""

import re
import reprlib
from collections.abc import Mapping, Sized
from difflib import get_close_matches
from typing import Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from frailbank.errors import InputError
from frailbank.limits import Limit


class Settings(BaseModel):
    """Immutable settings that refuse unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            known = list(cls.model_fields)
            unknown = [_unknown_key(str(key), known) for key in given if key not in known]
            if unknown:
                raise ValueError("; ".join(unknown))
        return given

    @field_validator("*", mode="wrap")
    @classmethod
    def _accept_a_quoted_whole_number(cls, given: Any, check: ValidatorFunctionWrapHandler) -> Any:
        try:
            return check(given)
        except ValidationError:
            if isinstance(given, str) and re.fullmatch(r"0|[1-9][0-9]*", given):
                return check(int(given))
            raise

    @classmethod
    def parse(cls, given: Any, source: str) -> Self:
        """Validate `given`, or raise one error that lists every problem found in `source`."""
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            problems = [f"{source}: {_describe(problem)}" for problem in error.errors()]
            raise InputError("\n".join(problems)) from None

    @classmethod
    def from_flags(cls, flags: Mapping[str, Any]) -> Self:
        """Validate those of a command's flags that are settings here, naming any at fault."""
        try:
            return cls.model_validate({key: flags[key] for key in cls.model_fields if key in flags})
        except ValidationError as error:
            problems = [
                problem | {"loc": [f"--{key}".replace("_", "-") for key in problem["loc"][:1]]}
                for problem in error.errors()
            ]
            raise InputError("\n".join(map(_describe, problems))) from None


def within(limit: Limit) -> AfterValidator:
    """Annotates a number, or a list, whose length is then what is limited."""

    def check(value: Any) -> Any:
        limit.check(len(value) if isinstance(value, Sized) else value)
        return value

    return AfterValidator(check)


def _unknown_key(key: str, known: list[str]) -> str:
    close = get_close_matches(key.lower(), known, n=1)
    hint = f"did you mean {close[0]!r}?" if close else f"the keys here are {', '.join(known)}"
    return f"unknown key {key!r} ({hint})"


def _describe(problem: Any) -> str:
    key = ".".join(str(part) for part in problem["loc"])
    if problem["type"] == "missing":
        message = "this key is required"
    elif problem["type"] == "value_error":
        message = problem["msg"].removeprefix("Value error, ")
    else:
        given = problem["input"]
        found = reprlib.repr(given) if isinstance(given, list | dict) else repr(given)
        message = f"{problem['msg'].replace('Input should', 'should')}; found {found}"
    return f"{key}: {message}" if key else message
