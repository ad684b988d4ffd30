"""Warnings about a scan's outcomes, exposures and fits."""

from frailbank.caveats.kinds import conclusion, note, warning

ICD9_NOT_USED = note(
    "Some records are coded in ICD-9, which the outcomes do not use. Someone whose only record of "
    "a disease is in ICD-9 counts as free of it, and is a new case at their first ICD-10 record.",
    beside="records",
)
MAP_MATCHES = note("The phecode map matches {share} of the ICD-10 records.", beside="records")
MAP_MATCHES_FEW = warning(
    "The phecode map matches only {share} of the ICD-10 records, so cases may be missed. UK "
    "Biobank uses the WHO's ICD-10, and a map of the American ICD-10-CM lacks many of its codes."
)

FIELD_ABSENT = warning(
    "Some fields of the exposures are not in the records, and are left out: {variable}. "
    "`frailbank fields` lists all that a config needs.",
    plural="fields",
)
FIELD_NOT_A_NUMBER = warning(
    "Some fields of the exposures do not hold one number for each person, and are left out: "
    "{variable}. To scan such a field, define it as a variable.",
    plural="fields",
)
COLUMN_OF_TEXT = warning(
    "Some columns of the exposures hold text, and are left out: {variable}. To scan categories, "
    "define them as variables.",
    plural="columns",
)
EXPOSURE_LEFT_OUT = warning(
    "Some exposures are empty or constant among the people analysed, and are left out: {variable}.",
    plural="exposures",
)

NOTHING_FITTED = conclusion(
    "No row of the scan could be fitted. The tables scan and scan_outcomes say why. If there are "
    "too few events, lower min_events."
)
FITS_FAILED = warning(
    "Some fits failed, and have no estimate. The column `status` of the table scan gives the cause."
)
