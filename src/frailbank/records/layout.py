"""The names of the tidy tables, for those who need them without polars."""

TABLES = (
    "participants",
    "cancers",
    "deaths",
    "death_causes",
    "hospital",
    "self_reports",
    "answers",
    "procedures",
)
