"""Warnings about genotype files, and about the variants that are sought in them."""

from frailbank.caveats.kinds import conclusion, warning

DIFFERENT_PEOPLE = warning(
    "The genotype files do not all hold the same people. Anyone missing from one of them has no "
    "G-score, and is counted in the audit."
)
SORTED_SAMPLES = conclusion(
    "A list of genotype samples is sorted by id, which UK Biobank's lists are not. If it was "
    "sorted separately from its genotypes, everyone has another person's genotypes. Use the list "
    "as it was supplied."
)
SHORT_SCORING_FILE = warning(
    "The scoring file has {found:,} variants, but its header says {stated:,}. Unless you removed "
    "some, it was cut short."
)
VARIANTS_LEFT_OUT = warning(
    "The G-score leaves out {variable}. The table of variant fates says why.", plural="variants"
)
OTHER_STRAND = warning(
    "The genotypes have {variable} on the other strand from the list. Check the strand of any A/T "
    "and C/G SNPs, whose alleles cannot show it.",
    plural="variants",
)
ONE_ALLELE = warning(
    "Only one allele could be matched for {variable}, because the .raw file was made without "
    "include-alt.",
    plural="variants",
)
OPPOSITE_FREQUENCY = warning(
    "The allele frequency of {variable} suggests that the list has the other strand. For an A/T or "
    "C/G SNP, that reverses the effect.",
    plural="variants",
)
LOW_CALL_RATE = warning(
    "Genotypes of {variable} were called in under {rate:.0%} of people.", plural="variants"
)
