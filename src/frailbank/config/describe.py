"""What the results say of the analysis behind them: its labels, methods and settings."""

from pathlib import Path
from typing import Any

from frailbank.bundle import bundled
from frailbank.cohort.definition import read_phenotype
from frailbank.cohort.settings import COUNTRIES, CensorDates
from frailbank.cohort.sources import SOURCES
from frailbank.config.analyses import PHENOTYPES, Analysis
from frailbank.config.reading import Config
from frailbank.report.settings import About, Methods, RecordMethods, ScoreMethods
from frailbank.simulate.biobank_files import biobank_files


def labels(config: Config, name: str) -> About:
    """Just what the tables and figures show, so that nothing else makes them run again."""
    phenotype = config.analyses[name].phenotype
    disease = _within_a_sentence(phenotype.label) if phenotype else config.inputs.disease
    given = {"disease": disease, "time_label": config.inputs.time_label}
    if config.analyses[name].model.time == "study":
        given["time_label"] = "Years since entry"
    named: dict[str, Any] = {key: text for key, text in given.items() if text}
    return About(analysis=name, synthetic=config.is_synthetic, **named)


def in_full(config: Config, name: str) -> About:
    phenotype = config.analyses[name].phenotype
    codes = phenotype.model_dump(mode="json", exclude={"version"}) if phenotype else {}
    more = {
        "methods": _methods(config, config.analyses[name]),
        "settings": resolved(config, name),
        "code_lists": {key: value for key, value in codes.items() if value not in ([], None)},
    }
    return labels(config, name).model_copy(update=more)


def resolved(config: Config, name: str) -> dict[str, Any]:
    """A config for this analysis alone, with every default and inherited value written out."""
    analysis = config.analyses[name].model_dump(mode="json", exclude={"extends"})
    if config.inputs.records:
        analysis |= {score: analysis[score] or False for score in ("e_score", "g_score")}
        del analysis["model"]["min_entry_age"]  # It follows cohort.min_entry_age.
    else:
        for key in ("phenotype", "cohort", "e_score", "g_score"):
            del analysis[key]
    source = "synthetic" if config.synthetic else "inputs"
    given = getattr(config, source).model_dump(mode="json", exclude_none=True)
    files = {key: value for key, value in given.items() if value != []}
    return {"version": 1, source: files, "analyses": {name: analysis}}


def truth_file(config: Config, name: str) -> Path | None:
    """The synthetic truth, if the analysis has the disease and the model that it was drawn from."""
    analysis = config.analyses[name]
    if not config.synthetic or not analysis.phenotype:
        return None
    crc = read_phenotype(bundled(f"{PHENOTYPES}/crc.yaml"), {"label": analysis.phenotype.label})
    model, both = analysis.model, {"g_score", "e_score"}
    is_the_truth = (
        analysis.phenotype == crc
        and (model.time, analysis.include, analysis.variables) == ("age", {}, {})
        and (model.strata, analysis.frailty.law) == ("sex", "gamma")
        and [set(z or ()) for z in (model.z12, model.z13, model.z23)] == [both, both, {"g_score"}]
        and all(score.transform == "quantile" for score in analysis.scores.values())
    )
    return biobank_files(config.inputs.records[0].parent).truth if is_the_truth else None


def seeds(config: Config, name: str) -> dict[str, int]:
    biobank = {"synthetic biobank": config.synthetic.seed} if config.synthetic else {}
    return {"analysis": config.analyses[name].seed} | biobank


def parts(config: Config, name: str) -> tuple[str, ...]:
    """Which of the tables that only some analyses have."""
    return (*config.analyses[name].scores, *(["truth"] if truth_file(config, name) else []))


def _within_a_sentence(label: str) -> str:
    """Colorectal cancer loses its capital; COPD and Crohn's disease keep theirs."""
    first = label.split()[0] if label.strip() else label
    is_plain = first.isalpha() and first.istitle() and label[1:].islower()
    return label.lower() if is_plain else label


def _methods(config: Config, analysis: Analysis) -> Methods:
    dates = config.inputs.censor_dates
    scores = {
        name: ScoreMethods(
            refitted=getattr(score, "weights", "refit") == "refit",
            folds=score.folds if score.cross_fit else None,
            transform=score.transform,
        )
        for name, score in analysis.scores.items()
    }
    return Methods(
        strata=analysis.model.strata,
        incident_only=analysis.model.incident_only or analysis.model.time == "study",
        lag=analysis.model.lag,
        min_entry_age=analysis.model.min_entry_age if config.life_table(analysis) else None,
        life_table_scale=analysis.frailty.life_table_scale,
        subsample=analysis.subsample or None,
        seed=analysis.seed,
        records=_record_methods(analysis, dates) if dates else None,
        scores=scores,
    )


def _record_methods(analysis: Analysis, dates: CensorDates) -> RecordMethods:
    needs, rules = analysis.needs, analysis.cohort
    phenotype, ends = needs.phenotypes[0], dates.ends(needs.sources)
    entry = f"field {needs.entry.field}" if needs.entry else None
    return RecordMethods(
        sources=tuple(one.words for name, one in SOURCES.items() if name in phenotype.sources),
        censor_dates={name.title(): str(ends[name]) for name in COUNTRIES if ends[name]},
        censor_at_loss=rules.censor_at_loss,
        sex=phenotype.sex,
        entry=f"{entry}, instance {rules.entry_instance}" if rules.entry_instance else entry,
        censor_at=_within_a_sentence(rules.censor_at.label) if rules.censor_at else None,
        gp_records=rules.gp_records if "primary_care" in needs.sources else None,
    )
