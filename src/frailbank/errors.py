"""What frailbank raises on purpose. Commands print these without a traceback."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A mistake in a file, a setting or an argument. The message says where, and how to mend it."""


class FitError(InputError):
    """The data cannot support the model. `terms` holds the covariates at fault, if any are."""

    def __init__(self, message: str, terms: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.terms = tuple(terms)


class FrailbankWarning(UserWarning):
    """A result stands, but with a caveat that its reader should know."""


@contextmanager
def with_error_context(key: str) -> Iterator[None]:
    """Put `key` before the message of any InputError raised in the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
