"""Warnings about a phenotype's definition, the records that it needs, and follow-up."""

from frailbank.caveats.kinds import conclusion, note, warning

UNKNOWN_CODES = warning(
    "The definition of {label} lists {codes} under {key}, which is not in UK Biobank's coding "
    "{coding} and so matches nothing. A list from another country may need shorter codes."
)
UNLISTED_SUBDIVISIONS = warning(
    "The definition of {label} also matches {codes}, which it does not list under {key}. It lists "
    "the parent code, and a code covers all its subdivisions. To match only what is listed, add "
    "`exact: true` beside `file`, or write `{parent} only`."
)
NO_SUBDIVISIONS = warning(
    "The definition of {label} matches {codes} under {key}, but no subdivisions. Most records have "
    "the longer codes, so cases are missed unless you list those too."
)
STAR_IN_CTV3 = warning(
    "The definition of {label} lists {codes} under ctv3. Related CTV3 codes do not share their "
    "first characters, so a star misses most of them and may match other diseases. List each code."
)
FIRST_OCCURRENCES = warning(
    "The definition of {label} uses first occurrences. These draw on GP records, which cover under "
    "half of UK Biobank and end early, so cases are found more often in some people than others."
)
# Found while the config is read, so it reaches the workflow as text.
INHERITED_LISTS = (
    "The phenotype replaces {replaced} but still inherits {kept}. If the inherited lists belong to "
    "another disease, replace them too, or set each to []."
)
NO_FOLLOW_UP_SOURCE = conclusion(
    "The definition of {label} uses neither registry nor hospital records, so most onsets after "
    "recruitment cannot be seen."
)
SUPPLEMENTARY_GP = warning(
    "GP records are supplementary in this analysis. People who have none, or whose GP records have "
    "ended, count as disease-free unless another source has their diagnosis."
)
SYSTEM_NOT_LISTED = warning(
    "Some {source} records are coded in {system}, and cases of {label} among them are missed. "
    "List codes under {key}."
)
NO_MATCH_IN_SOURCE = warning(
    "No {source} record has a code of {label}. Check the codes and the sources."
)
NO_CASES = conclusion("Nobody in the cohort has {label}. Check the codes and the sources.")
MISSING_FIELD = warning("The records lack field {field}, so {consequence}.")
UNREADABLE_BIRTH_FIELD = note(
    "Field {field} cannot be read, so it is not used to refine birth dates. The log says why.",
    beside="records",
)
RECORDS_END_EARLY = conclusion(
    "The {source} records{country} stop, or nearly, long before the censoring date, {end}. "
    "If that date belongs to a later release or to another country, every rate is too low."
)
GP_RECORDS_END_EARLY = conclusion(
    "The GP records of {provider} stop long before their censoring date, {end}, so rates are too "
    "low. Correct censor_dates.primary_care."
)
GP_RECORDS_OMIT_DEATHS = conclusion(
    "People with GP records from {variable} died less than half as often as other participants. "
    "The provider may have left out people who died before the extraction, so that mortality is "
    "too low among those who have GP records. Compare with `gp_records: supplementary`.",
    plural="providers",
)
