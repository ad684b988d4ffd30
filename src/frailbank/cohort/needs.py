"""The fields and tables that a cohort needs, checked against the headers of the files."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING, Self

from frailbank.caveats.cohort import NO_FOLLOW_UP_SOURCE, SUPPLEMENTARY_GP
from frailbank.caveats.kinds import Caveat
from frailbank.cohort.definition import Phenotype
from frailbank.cohort.doubts import doubts
from frailbank.cohort.fields import Fields, fields_of
from frailbank.cohort.settings import CohortSettings
from frailbank.cohort.sources import NO_RANKS, SOURCES
from frailbank.findings import Findings
from frailbank.records.catalogue import Slot, usual_slot

if TYPE_CHECKING:
    from frailbank.records.exports import Exports


@dataclass(frozen=True)
class Needs:
    phenotypes: tuple[Phenotype, ...]
    entry: Slot | None
    gp_is_supplementary: bool
    censors_at_loss: bool = False

    @classmethod
    def of(cls, phenotype: Phenotype, settings: CohortSettings) -> Self:
        phenotypes = (phenotype, *filter(None, [settings.censor_at]))
        entry = settings.entry_field
        slot = Slot(entry, settings.entry_instance) if entry else None
        return cls(
            phenotypes, slot, settings.gp_records == "supplementary", settings.censor_at_loss
        )

    @property
    def sources(self) -> set[str]:
        return {source for phenotype in self.phenotypes for source in phenotype.sources}

    @property
    def fields(self) -> Fields:
        loss = Fields(
            {}, {191: "follow-up cannot end at loss to follow-up"} if self.censors_at_loss else {}
        )
        return reduce(Fields.plus, [*map(fields_of, self.phenotypes), loss])

    @property
    def outcome_slots(self) -> list[Slot]:
        numbers = {int(code) for one in self.phenotypes for code in one.codes("date_fields")}
        return [Slot(number, None) for number in sorted(numbers)]

    @property
    def date_slots(self) -> list[Slot]:
        return [*self.outcome_slots, *filter(None, [self.entry])]

    @property
    def date_columns(self) -> list[str]:
        return sorted({name for one in self.phenotypes for name in one.codes("date_columns")})

    @property
    def slots(self) -> list[Slot]:
        """Every field to export."""
        return [*map(usual_slot, (*self.fields.required, *self.fields.optional)), *self.date_slots]

    @property
    def tables(self) -> list[str]:
        """The record-level tables that no field can stand in for."""
        names = ["gp_clinical", "gp_registrations"] if "primary_care" in self.sources else []
        for one in self.phenotypes:
            if "hospital" in one.sources and one.hospital_diagnoses == "primary":
                names += ["hesin", "hesin_diag"]
        return names

    def doubts(self) -> list[Caveat]:
        """Return the warnings that follow from the settings alone."""
        found = [doubt for phenotype in self.phenotypes for doubt in doubts(phenotype)]
        disease = self.phenotypes[0]
        follows = any(SOURCES[source].follows_people for source in disease.sources)
        if not follows and not disease.is_death:
            found.append(NO_FOLLOW_UP_SOURCE(label=disease.label))
        if self.gp_is_supplementary and "primary_care" in self.sources:
            found.append(SUPPLEMENTARY_GP())
        return found

    def check(self, exports: "Exports", tables: Sequence[Path]) -> tuple[list[str], list[Caveat]]:
        """Return the problems and warnings that the headers show. `tables` are the user's own."""
        from frailbank.records.outcome_dates import check_date_columns, check_date_fields
        from frailbank.records.primary_care import check_primary_care

        findings, present = Findings(), exports.fields
        warnings = [*exports.warnings, *self.fields.warnings(present), *self.doubts()]
        findings.add(self.fields.errors(present, exports.faults))
        for slot in self.date_slots:
            with findings.collecting():
                check_date_fields(exports, [slot])
        with findings.collecting():
            check_date_columns(tables, self.date_columns)
        is_ranked = any("level" in table.columns for table in exports.named("hesin_diag"))
        if "hesin_diag" in self.tables and not is_ranked:
            findings.add([NO_RANKS])
        if "primary_care" in self.sources:
            with findings.collecting():
                warnings += check_primary_care(exports)
        return findings.problems, warnings
