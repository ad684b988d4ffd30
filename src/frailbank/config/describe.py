"""What the results say of the analysis behind them: its labels, methods and settings."""

import re
from functools import cache
from pathlib import Path
from typing import Any

from frailbank.analysis.settings import Resampling
from frailbank.bundle import bundled
from frailbank.cohort.definition import Phenotype
from frailbank.config import methods
from frailbank.config.analyses import PHENOTYPES, Analysis, load_phenotype
from frailbank.config.inheritance import inherit
from frailbank.config.reading import Config
from frailbank.covariates.variables import in_order
from frailbank.disclosure.ids import without_ids
from frailbank.files.yaml import read_yaml
from frailbank.report.settings import ON_STUDY, About, Methods
from frailbank.simulate.biobank_files import biobank_files

_UNITS = {"quantile": "the highest score against the lowest", "standardize": "one SD more"}


def labels(config: Config, name: str) -> About:
    """Just what the tables and figures show, so that nothing else makes them run again."""
    analysis, inputs = config.analyses[name], config.inputs
    label = analysis.phenotype and _outcome_name(analysis.phenotype)
    time = ON_STUDY if analysis.model.time == "study" else inputs.time_label
    given = {"disease": label or inputs.disease, "time_label": time}
    named: dict[str, Any] = {key: text for key, text in given.items() if text}
    if analysis.phenotype and analysis.phenotype.is_death:
        named["outcome"] = "death"
    units = {term: _UNITS[score.transform] for term, score in analysis.scores.items()}
    return About(analysis=name, synthetic=config.is_synthetic, units=units, **named)


def _outcome_name(phenotype: Phenotype) -> str:
    """Return the phenotype's label as it reads within a sentence. That of a death says so."""
    label = methods.within_a_sentence(phenotype.label)
    if not phenotype.is_death:
        return label
    if label == "death" and not phenotype.is_any_death:
        return "death from the listed causes"
    return label if re.search("death|mortality", label, re.IGNORECASE) else f"death from {label}"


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
    return without_ids({"version": 1, **sources_in_full(config), "analyses": {name: analysis}})


def sources_in_full(config: Config) -> dict[str, Any]:
    """Return the config's `inputs` or `synthetic` block, with every default written out."""
    source = "synthetic" if config.synthetic else "inputs"
    given = getattr(config, source).model_dump(mode="json", exclude_none=True)
    return {source: {key: value for key, value in given.items() if value != []}}


def truth_file(config: Config, name: str) -> Path | None:
    """The synthetic truth, if the analysis has the disease and the model that it was drawn from."""
    analysis = config.analyses.get(name)
    # Some of the further diseases change when people die.
    if not (analysis and analysis.phenotype and config.synthetic) or config.synthetic.diseases:
        return None
    is_the_truth = _estimands(analysis) == _true_estimands(config.synthetic.study)
    return biobank_files(config.inputs.records[0].parent).truth if is_the_truth else None


def _estimands(analysis: Analysis) -> tuple:
    model = analysis.model
    terms = [set(z or ()) for z in (model.z12, model.z13, model.z23)]
    named = [part for names in terms for name in names for part in name.split(":")]
    variables = {
        name: analysis.variables[name].model_dump(exclude={"label", "unit"})
        for name in in_order(analysis.variables, named)
    }
    scales = {name: score.transform for name, score in analysis.scores.items()}
    return analysis.definition, model.strata, analysis.frailty.law, terms, variables, scales


@cache
def _true_estimands(study: str | None) -> tuple:
    """Those of the shipped example, under the shipped definition of its disease."""
    name = study or "crc"
    block = read_yaml(bundled(f"config/examples/{study or 'sensitivity'}.yaml"))["analyses"][name]
    shipped = inherit([block])["phenotype"] | {"file": bundled(f"{PHENOTYPES}/{name}.yaml")}
    analysis = Analysis.parse(block | {"phenotype": load_phenotype(shipped)}, name)
    return _estimands(analysis.with_record_defaults())


def seeds(config: Config, name: str) -> dict[str, int]:
    biobank = {"synthetic biobank": config.synthetic.seed} if config.synthetic else {}
    return biobank if name in config.scans else {"analysis": config.analyses[name].seed} | biobank


def parts(config: Config, name: str) -> tuple[str, ...]:
    """Which of the tables that only some analyses have."""
    analysis = config.analyses[name]
    optional: dict[str, object] = {
        "truth": truth_file(config, name),
        "exposures": analysis.exposures,
    }
    optional["imputation"] = analysis.imputations
    return (*analysis.scores, *filter(optional.get, optional))


def _methods(config: Config, analysis: Analysis) -> Methods:
    dates, frailty = config.inputs.censor_dates, analysis.frailty
    return Methods(
        model=analysis.model,
        resampling=Resampling(subsample=analysis.subsample, seed=analysis.seed),
        life_table_scale=frailty.life_table_scale,
        chosen={
            "life_table": [config.inputs.life_table_period],
            "incidence": [frailty.incidence_site, frailty.incidence_period],
        },
        participants=tuple(methods.participants(analysis, dates) if dates else ()),
        outcome=tuple(methods.outcome(analysis) if dates else ()),
        scores=tuple(methods.scores(analysis)),
    )
