"""What frailbank raises on purpose. Commands print these without a traceback."""


class InputError(ValueError):
    """A mistake in a file, a setting or an argument. The message says where, and how to mend it."""


class FitError(InputError):
    """The data cannot support the model that was asked for. The message names the cause."""


class FrailbankWarning(UserWarning):
    """A result stands, but with a caveat that its reader should know."""
