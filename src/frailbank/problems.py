"""Gather mistakes in place of stopping at the first."""

from collections.abc import Iterator
from contextlib import contextmanager

from frailbank.errors import InputError


@contextmanager
def collect(problems: list[str]) -> Iterator[None]:
    """End the block at an `InputError`, and add each new line of its message to `problems`."""
    try:
        yield
    except InputError as error:
        problems += [line for line in str(error).splitlines() if line not in problems]
