"""A field that cannot be read stops only the analyses that use it, so its error is kept."""

from collections.abc import Iterator
from contextlib import contextmanager

from frailbank.errors import InputError

# By field, why it cannot be read. These name rows and values, so they are never published.
Faults = dict[int, str]


@contextmanager
def deferring(faults: Faults, *fields: int) -> Iterator[None]:
    """End the block at an `InputError`, and hold it against these fields."""
    try:
        yield
    except InputError as error:
        for field in fields:
            faults.setdefault(field, str(error))


def raise_any(faults: Faults) -> None:
    if faults:
        raise InputError("\n".join(dict.fromkeys(faults.values())))
