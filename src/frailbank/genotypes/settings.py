"""How listed variants are matched to the records of genotype files."""

from typing import Literal

from pydantic import Field

from frailbank.settings import Settings


class MatchSettings(Settings):
    # Alleles must agree either way. Where a list or a file lacks this key, the other one is used.
    match_on: Literal["position", "rsid"] = "position"
    # A/T and C/G SNPs. "auto" keeps them unless some other SNP is found on the opposite strand.
    ambiguous: Literal["auto", "keep", "drop"] = "auto"
    # The share of the listed variants that must be usable.
    min_matched: float = Field(default=0.75, gt=0, le=1)
