"""From raw UK Biobank records to a marginalized frailty illness-death analysis.

The names in `__all__` are the whole public interface. Every module below is private.
"""

from typing import TYPE_CHECKING, Any

from frailbank.bundle import bundled as _bundled
from frailbank.caches import keep_caches_writable as _keep_caches_writable
from frailbank.errors import FitError, FrailbankWarning, InputError

if TYPE_CHECKING:
    from frailbank.fitter import IllnessDeathFitter

__all__ = [
    "SNAKEFILE",
    "FitError",
    "FrailbankWarning",
    "IllnessDeathFitter",
    "InputError",
    "__version__",
]

# The workflow, for Snakemake's `module` statement.
SNAKEFILE = str(_bundled("workflow/Snakefile"))

_keep_caches_writable()


def __getattr__(name: str) -> Any:
    # Loaded on demand: every job of the workflow imports this package, and few need these.
    if name == "IllnessDeathFitter":
        from frailbank.fitter import IllnessDeathFitter

        return IllnessDeathFitter
    if name == "__version__":
        from importlib.metadata import version

        return version("frailbank")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
