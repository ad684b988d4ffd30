"""Loops that are written once for every frailty law, and compiled for each when it is first used.

No compiled loop allocates: each kind of array made inside one would lengthen the first run.
"""

import inspect
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path

from numba import njit
from numba.extending import register_jitable

from frailbank.models.laws import Law

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
compiled = njit(cache=True, nogil=True, fastmath={"reassoc", "contract"}, **_OPTIONS)
# A law's arithmetic keeps its order, in which what depends on theta alone leaves the loop.
_callable_from_loops = register_jitable(forceinline=True, fastmath={"contract"}, **_OPTIONS)


def for_each_law(write: Callable[[Law], Callable]) -> Callable[[Law], Callable]:
    """`write` gives a loop that calls a law's static methods."""

    @cache
    def loop_of(law: Law) -> Callable:
        # numba's cache notices a change to the loop's own file alone, so the law's is in its name.
        loop = write(law)
        loop.__qualname__ = f"{loop.__name__}_{law.name}_{_register(law)}"
        return compiled(loop)

    return loop_of


@cache
def _register(law: Law) -> int:
    """Let compiled code call the law, and give a checksum of its source."""
    for member in vars(type(law)).values():
        if isinstance(member, staticmethod):
            _callable_from_loops(member.__func__)
    return zlib.crc32(Path(inspect.getfile(type(law))).read_bytes())
