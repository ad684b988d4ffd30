"""The mistakes in a study's design that the config alone shows."""

from collections.abc import Iterator

from frailbank.config.analyses import Analysis
from frailbank.config.inputs import Inputs
from frailbank.covariates.expressions.syntax import parse
from frailbank.covariates.variables import SOURCES, expanded, in_order, no_such
from frailbank.exposures.settings import factors


def design_problems(analysis: Analysis, inputs: Inputs) -> Iterator[str]:
    if analysis.unrelated and not inputs.kinship:
        yield "unrelated needs inputs.kinship, the file of pairs of relatives"
    for key, default in (("life_table_scale", 1), ("incidence_table", None)):
        if analysis.model.time == "study" and getattr(analysis.frailty, key) != default:
            yield f"frailty.{key} has no effect with `time: study`; remove it"
    if inputs.records:
        yield from _of_sources(analysis, inputs)
        yield from _of_death(analysis)
        yield from _of_names(analysis.with_record_defaults())
        return
    for name, variable in analysis.variables.items():
        if variable.field or variable.before_entry:
            yield f"variables.{name} needs raw records, and the input is a cohort table; use column"


def _of_sources(analysis: Analysis, inputs: Inputs) -> Iterator[str]:
    for name, variable in analysis.variables.items():
        if name in ("sex", *analysis.scores):
            yield f"variables.{name}: this is a variable already; make another `of` it"
        elif not any(getattr(variable, key) for key in SOURCES):
            yield f"variables.{name}: needs one of {', '.join(SOURCES)}"
        elif variable.column and not inputs.tables:
            yield f"variables.{name}: column needs inputs.tables; list the file that has it"


def _of_death(analysis: Analysis) -> Iterator[str]:
    if analysis.exposures and not {*analysis.exposures.transitions} & {*analysis.transitions}:
        yield (
            "exposures.transitions: with death as the outcome, 12 is that death, 13 is death from "
            "any cause that is not listed, and there is no 23"
        )
    others = {
        f"variables.{name}.before_entry": one.before_entry
        for name, one in analysis.variables.items()
    }
    for key, phenotype in (others | {"cohort.censor_at": analysis.cohort.censor_at}).items():
        if phenotype and phenotype.is_any_death:
            yield f"{key}: death from any cause can only be the outcome"


def _of_exposures(analysis: Analysis, known: list[str]) -> Iterator[str]:
    if not (exposures := analysis.exposures):
        return
    lists = {key: getattr(exposures, key) for key in ("of", "baseline_by", "subgroups", "joint")}
    lists |= {f"adjust.{name}": names for name, names in exposures.adjust.items()}
    for key, names in lists.items():
        for name in (part for term in names for part in factors(term)):
            if name not in (*known, *analysis.variables):
                yield f"exposures.{key}: {no_such(name, known)}"


def _of_names(analysis: Analysis) -> Iterator[str]:
    variables, model = expanded(analysis.variables), analysis.model
    known = [*analysis.scores, "sex", "entry_age", *variables]
    readers = {f"variables.{name}": one.inputs for name, one in variables.items()}
    readers |= {f"include.{name}": parse(text).names for name, text in analysis.include.items()}
    readers["model.strata"] = [model.strata] if model.strata else []
    for key, names in readers.items():
        yield from (f"{key}: {no_such(name, known)}" for name in names if name not in known)
        behind = [other for name in in_order(variables, names) for other in variables[name].inputs]
        if key.startswith("include") and analysis.scores.keys() & {*names, *behind}:
            yield f"{key}: the scores are fitted among the eligible, so they cannot choose them"
    if problems := list(_of_exposures(analysis, known)):
        # The model's terms may be the exposures', and would repeat these.
        yield from problems
        return
    for key in ("z12", "z13", "z23"):
        for name in (part.strip() for term in getattr(model, key) for part in term.split(":")):
            if name == model.strata:
                yield f"model.{key}: {name!r} defines the strata, so it is constant in each"
            elif name not in (*known, *analysis.variables):
                yield f"model.{key}: {no_such(name, known)}"
