"""Progress of long steps."""

from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")


def progress(items: Iterable[T], label: str, total: int | None = None) -> Iterable[T]:
    """Yield `items`, with a bar once they have taken a second, if stderr is a terminal."""
    return tqdm(items, desc=label, total=total, disable=None, leave=False, delay=1)
