"""The sentences of the methods that come from a study's settings. The report adds the rest."""

from collections.abc import Iterable, Iterator
from typing import Any

from frailbank.cohort.definition import Phenotype
from frailbank.cohort.settings import COUNTRIES, CensorDates, CohortSettings, ProviderDates
from frailbank.cohort.sources import SOURCES
from frailbank.cohort.systems import SYSTEMS
from frailbank.config.analyses import Analysis, GScore
from frailbank.covariates.settings import EScoreSettings, Term
from frailbank.records.dictionary import SHIPPED
from frailbank.records.special_codes import special_codes
from frailbank.report.settings import listed

_MOST_CODES = 30
_LISTS = {
    "self_reported_cancer": "self-reported cancer code",
    "self_reported_illness": "self-reported illness code",
}
_SCALES = {"quantile": "transformed to its quantile", "standardize": "standardized"}


def within_a_sentence(label: str) -> str:
    """Colorectal cancer loses its capital; COPD and Crohn's disease keep theirs."""
    first = label.split()[0] if label.strip() else label
    is_plain = first.isalpha() and first.istitle() and label[1:].islower()
    return label.lower() if is_plain else label


def participants(analysis: Analysis, dates: CensorDates) -> Iterator[str]:
    rules, needs = analysis.cohort, analysis.needs
    if sex := needs.phenotypes[0].sex:
        yield f"Only {'women' if sex == 'female' else 'men'} were included."
    birth = f"Dates of birth were taken as day {rules.birth_day} of the month of birth"
    yield birth + ", unless recorded ages gave the day" * rules.recover_birth_dates + "."
    entry = "at recruitment"
    if rules.entry_field:
        instance = f", instance {rules.entry_instance}" * bool(rules.entry_instance)
        entry = f"on the date in field {rules.entry_field}{instance}, but not before recruitment"
    yield f"People entered {entry}."
    ends = dates.ends(needs.sources)
    censoring = _dates({name.title(): ends[name] for name in COUNTRIES if ends[name]})
    loss = ", at loss to follow-up" * rules.censor_at_loss
    yield f"Follow-up ended at death{loss} or where the records ended ({censoring})."
    yield f"Of two dates of death, the {rules.death_record} was taken."
    if "primary_care" in needs.sources:
        providers = (dates.primary_care or ProviderDates()).model_dump()
        until = _dates({_provider(name): day for name, day in providers.items()})
        yield (
            f"People without GP records were left out, and the rest censored where theirs ended "
            f"({until} at the latest)."
            if rules.gp_records == "required"
            else "GP records were used for the people and the years that they covered."
        )
    if event := rules.censor_at:
        name = within_a_sentence(event.label)
        yield f"People free of the disease were censored at {name}, found in {_sources(event)}."


def _provider(name: str) -> str:
    return name.title().replace("_Tpp", " (TPP)").replace("_Vision", " (Vision)")


def _dates(by_place: dict[str, Any]) -> str:
    places: dict[str, list[str]] = {}
    for place, day in by_place.items():
        places.setdefault(str(day), []).append(place)
    parts = (f"{listed(names)}: {day}" for day, names in places.items())
    return "; ".join(parts) if len(places) > 1 else next(iter(places), "")


def outcome(analysis: Analysis) -> Iterator[str]:
    phenotype, rules = analysis.needs.phenotypes[0], analysis.cohort
    if phenotype.is_death:
        yield _death(phenotype)
        return
    disease = within_a_sentence(phenotype.label)
    yield f"Onset was the first record of {disease} in {_sources(phenotype)}."
    if "registry" in phenotype.sources:
        for what in ("histology", "behaviour"):
            if codes := getattr(phenotype, f"exclude_{what}"):
                yield f"Registered tumours with the {what} codes {_codes(codes)} did not count."
    if "death_certificate" in phenotype.sources and "registry" in phenotype.sources:
        counted = "did not count" if phenotype.registry_overrules_certificate else "counted even"
        yield f"A death certificate {counted} where the registry had only excluded tumours."
    yield from onset_rules(rules)


def onset_rules(rules: CohortSettings) -> Iterator[str]:
    undated = {
        "exclude_person": "People whose diagnosis could not be dated were left out.",
        "ignore_record": "Records without a date were ignored.",
    }
    yield undated[rules.undated_onset]
    yield (
        f"An onset on the day of recruitment was {rules.onset_at_recruitment}, and one at death "
        f"was placed {rules.onset_days_before_death:g} days before it."
    )


def _death(phenotype: Phenotype) -> str:
    if phenotype.is_any_death:
        return "The outcome was death from any cause."
    return (
        f"The outcome was death with a cause found in {_sources(phenotype)}. Death from any other "
        "cause was a competing event, so the hazards are cause-specific."
    )


def records_searched(phenotype: Phenotype) -> str:
    cause = "any cause" if phenotype.death_causes == "any" else "the underlying cause"
    rank = "any diagnosis" if phenotype.hospital_diagnoses == "any" else "the primary diagnosis"
    parts = {"hospital": f" (as {rank})", "death_certificate": f" (as {cause})"}
    used = (name for name in SOURCES if name in phenotype.sources)
    return listed(SOURCES[name].words + parts.get(name, "") for name in used)


def _sources(phenotype: Phenotype) -> str:
    used = {name: one for name, one in SOURCES.items() if name in phenotype.sources}
    lists = [
        f"{_LISTS.get(key) or SYSTEMS[key].name} {_codes(codes)}"
        for key in dict.fromkeys(key for one in used.values() for key in one.keys)
        if (codes := phenotype.codes(key))
    ]
    return f"{records_searched(phenotype)}, by {'; '.join(lists)}"


def _codes(codes: Iterable[Any]) -> str:
    every = list(map(str, codes))
    more = f" and {len(every) - _MOST_CODES:,} more (see the settings)"
    return ", ".join(every[:_MOST_CODES]) + more * (len(every) > _MOST_CODES)


def scores(analysis: Analysis) -> Iterator[str]:
    for name, score in analysis.scores.items():
        label = f"The {name[0].upper()}-score"
        weights = "a Cox model for onset, fitted in this cohort"
        if score.cross_fit:
            weights = f"a Cox model for onset, cross-fitted in {score.folds} folds"
        if isinstance(score, GScore) and score.weights == "keep":
            weights = "its list" + ", as logarithms of its ratios" * (score.weight_scale == "ratio")
        yield (
            f"{label} took its weights from {weights}, and was {_SCALES[score.transform]} among "
            "the disease-free of the same sex."
        )
        yield from _genetic(score) if isinstance(score, GScore) else _environmental(score)
    for history in analysis.histories:
        yield f"A history of {within_a_sentence(history.label)} was found in {_sources(history)}."


def _genetic(score: GScore) -> Iterator[str]:
    source = score.variants_file.name if score.variants_file else "Gorfine et al."
    key = "rsID" if score.matching.match_on == "rsid" else "position"
    ambiguous = {"auto": "kept unless the strands were seen to differ", "keep": "kept"}
    missing = "the variant's mean" if score.missing_dosage == "mean" else "a reason for exclusion"
    yield (
        f"Its variants, from {source}, were matched by {key} and alleles; those of ambiguous "
        f"strand were {ambiguous.get(score.matching.ambiguous, 'dropped')}, and a missing dosage "
        f"was {missing}."
    )


def _environmental(score: EScoreSettings) -> Iterator[str]:
    yield f"Its risk factors were {listed(map(_risk_factor, score.terms))}."
    unanswered = "a reason for exclusion" if score.unanswered == "exclude" else "taken as no"
    missing = "a reason for exclusion" if score.missing_number == "exclude" else "taken as the mean"
    yield f"An unanswered question was {unanswered}, and a missing measurement was {missing}."


def _risk_factor(term: Term) -> str:
    parts = [f"field{'s' * (len(term.fields) > 1)} {_codes(term.fields)}"] if term.fields else []
    parts += [f"instance {term.instance}"] * bool(term.instance)
    if term.is_numeric:
        worth = special_codes(SHIPPED[term.fields[0]]).values | term.recode
        parts += [
            f"{code:g} as {'missing' if new is None else new}"
            for code, new in worth.items()
            if code not in (term.unknown or ())
        ]
    parts += [f"{term.sex} only"] * bool(term.sex)
    return term.name.replace("_", " ") + f" ({', '.join(parts)})" * bool(parts)
