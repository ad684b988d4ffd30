"""The fields that ingest reads for every study, and the way to ask for any other."""

from typing import NamedTuple


class Slot(NamedTuple):
    """A field at an instance and an array position, where None stands for them all."""

    field: int
    instance: int | None = 0
    array: int | None = None

    @property
    def name(self) -> str:
        """Its column in what `read_fields` returns: 21001, 21001_i2, 22009_a1 or 53_iall."""
        instance = f"_i{'all' if self.instance is None else self.instance}" * (self.instance != 0)
        return f"{self.field}{instance}" + f"_a{self.array}" * (self.array is not None)


# By coding system, the fields of the codes and of their dates, which pair by array position.
DIAGNOSES = {"icd10": (41270, 41280), "icd9": (41271, 41281)}
PROCEDURES = {"opcs4": (41272, 41282), "opcs3": (41273, 41283)}
SELF_REPORTS = {"cancer": (20001, 20006), "illness": (20002, 20008)}
CANCERS = {
    "date": 40005,
    "icd10": 40006,
    "icd9": 40013,
    "age": 40008,
    "histology": 40011,
    "behaviour": 40012,
}
DEATHS = {"date": 40000, "age": 40007}
CAUSES = (40001, 40002)
PARTICIPANTS = (31, 34, 52, 54, 191)
# The dates of later visits bound what was self-reported at them.
VISITS = 53

# The paper's risk factors and their usual stand-ins, which so cost no second pass over an export.
RISK_FACTOR_FIELDS = frozenset(
    {48, 50, 864, 884, 904, 1558, 2814, 6138, 6153, 6154, 6164, 6177}
    | {20107, 20110, 20111, 20116, 20160, 21001, 22032, 22035}
)
DATED_RECORDS = frozenset({VISITS, *CANCERS.values(), *DEATHS.values(), *CAUSES}).union(
    *DIAGNOSES.values(), *PROCEDURES.values(), *SELF_REPORTS.values()
)
FIELDS = DATED_RECORDS | RISK_FACTOR_FIELDS | set(PARTICIPANTS)

# The other assessment centres are in England.
COUNTRY_OF_CENTRE = {
    **dict.fromkeys([11004, 11005], "scotland"),
    **dict.fromkeys([11003, 11022, 11023], "wales"),
}


def usual_slot(number: int) -> Slot:
    """Every instance of a dated record, and any other field as it was at recruitment."""
    return Slot(number, None if number in DATED_RECORDS else 0)
