"""Warnings about the files that are read: exports, cohort tables and population rates."""

from frailbank.caveats.kinds import note, warning

NO_FINAL_LINE_BREAK = warning(
    "{file} does not end with a line break, so it may have been cut short. If it is complete, add "
    "a line break."
)
NO_WITHDRAWAL_LIST = warning("--withdrawals is not given, so nobody is removed.")
WITHDRAWALS_NOT_EIDS = warning(
    "The withdrawal list removes nobody, because its ids and the participants' ids are not both "
    "eids of seven digits."
)

# The main table
EMPTY_FIELD = warning(
    "Field {field} ({title}) is empty for everyone. Table Exporter empties coded fields with "
    "coding_option EXCLUDE. Export with RAW."
)
ONLY_FIRST_VALUE = warning(
    "Field {field} ({title}) has only a first value for each participant, so any others are "
    "missed. Export all its columns."
)
CANCERS_WITHOUT_CODES = warning(
    "Field 40005 has dates at instances for which field 40006 has no column, so those cancers are "
    "missed. Export every column of field 40006."
)
UNPAIRED_DATES = warning("In {file}, {problem}")
AMBIGUOUS_TITLE = warning(
    "The title {title!r} is read as field {field}, though field {other} has the same title. Export "
    "with field names to be sure."
)
NOT_IN_EVERY_BASKET = note(
    "Participants who are not in every basket were excluded. The participant flow counts them.",
    beside="participants",
)
BASKETS_DISAGREE = warning(
    "The baskets disagree on some fields, and the audit counts the participants concerned. The "
    "last basket listed that has a value is used, so list the newest release last."
)

# Record-level tables
UNKNOWN_TABLE = warning(
    "{file} is not read: its column names match none of the tables that frailbank uses ({tables})."
)
UNUSED_EPISODES = warning(
    "{file} is not read: the hesin table only gives dates to hesin_diag and hesin_oper, and "
    "neither is listed."
)
MOSTLY_STRANGERS = warning(
    "Most rows of {file} are of people who are not in the main table. Unless the main table is a "
    "subset, check that both files come from the same application."
)
UNDATED_PROCEDURES = warning(
    "Some procedures have no opdate. Add the hesin table, so that their episodes can date them."
)
EPISODES_WITHOUT_DIAGNOSES = warning(
    "Many episodes in the hesin table have no row in hesin_diag. Unless you filtered hesin_diag by "
    "code, it may be cut short."
)
NO_GP_REGISTRATIONS = warning(
    "The records lack the gp_registrations table, so people who left their practice are followed "
    "as if they had stayed."
)

# Cohort tables, the user's own tables and population rates
PARTLY_LABELLED = warning(
    "Only some values of {column!r} have labels, so it is read as numbers. If the labelled values "
    "mean no answer, make them missing. If all the values are categories, label them all."
)
CATEGORIES_MERGED = warning(
    "Some categories of {column!r} differ only in capitals, spaces or a full stop, and are treated "
    "as one. If they are different categories, rename them."
)
ROW_NUMBERS = warning(
    "The column {column!r} only numbers the rows, and is left out. If it is a covariate, rename "
    "it, and give the table a column `id`."
)
NOT_YEARS = warning(
    "The times in the cohort table are too large to be ages in years. The coefficients are not "
    "affected, but every age, horizon and rate is in the table's own unit of time. For risks over "
    "years, or to use a life table, give ages in years."
)
WITHHELD_RATES = warning(
    "{file} withholds the incidence in the bands {bands}, as publishers do where cases are few. "
    "The incidence there is taken as zero."
)
