"""What frailbank raises on purpose. Commands print these without a traceback."""

from collections.abc import Iterable


class InputError(ValueError):
    """A mistake in a file, a setting or an argument. The message says where, and how to mend it."""


class FitError(InputError):
    """The data cannot support the model. `terms` holds the covariates at fault, if any are."""

    def __init__(self, message: str, terms: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.terms = tuple(terms)


class FrailbankWarning(UserWarning):
    """A result stands, but with a caveat that its reader should know."""
