"""The wording of warnings about a study's variables and its conditions of eligibility."""

from frailbank.caveats.kinds import conclusion, note, warning

EXCLUDES_NOBODY = warning(
    "Nobody is excluded by {variable} under `include`. Check that it says what you mean.",
    plural="conditions",
)
ABSENT_LEVEL = warning(
    "Nobody has the value {level!r} of {name}, which is tested for in {variable}. Check how the "
    "data spell it.",
    plural="expressions",
)
RAW_UNITS = warning(
    "{name} is used in its own units by {variable}. It is standardized only as a term of the "
    "model.",
    plural="definitions",
)
UNKNOWN_CODE = warning(
    "The levels of {name} list {code}, which is not a code of {field}. Check the field's coding."
)
NO_GP_RECORDS = warning(
    "People without GP records count as having no history for {variable}, unless another source "
    "records one."
)
CATEGORY_AS_NUMBER = warning(
    "The codes of categories are used as numbers in {variable}. If that is not what you mean, add "
    "`levels` or `categorical: true`."
)
CODE_IS_MISSING = warning(
    "The code {code} is not a measurement, so it is missing in {variable}. To keep those people, "
    "give the code a value with `recode`."
)
CODING_NOT_KNOWN = warning(
    "The meanings of the negative codes in {variable} are not known, so {fate}. List the "
    "Showcase's Codings.tsv under inputs.dictionary, or say what each is worth with `recode`."
)
CODE_HAS_A_VALUE = note("In {variable}, the code {code} is taken as {value:g}.", beside="variables")
IMMORTAL_TIME = conclusion(
    "Follow-up starts before {occasion}, where {variable} would be measured. Only those who "
    "survived until then have a value, so the time before it is immortal and the rates are too "
    "low. Start follow-up there, with {remedy} under `cohort`."
)
RECORDS_AFTER_ENTRY = conclusion(
    "The health records behind {variable} continue after entry, so the analysis uses what "
    "happened later. For medical history, use `before_entry`."
)
TABLE_OF_OTHER_IDS = warning(
    "Most ids in {variable} are not the participants'. Check that the data are from the same "
    "application.",
    plural="tables",
)
