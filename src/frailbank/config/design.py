"""The mistakes in a study's design that the config alone shows."""

from collections.abc import Iterator

from frailbank.config.analyses import Analysis
from frailbank.config.inputs import Inputs
from frailbank.covariates.expressions.syntax import parse
from frailbank.covariates.variables import SOURCES, expanded, in_order, no_such


def design_problems(analysis: Analysis, inputs: Inputs) -> Iterator[str]:
    if analysis.unrelated and not inputs.kinship:
        yield "unrelated needs inputs.kinship, the file of pairs of relatives"
    for key, default in (("life_table_scale", 1), ("incidence_table", None)):
        if analysis.model.time == "study" and getattr(analysis.frailty, key) != default:
            yield f"frailty.{key} has no effect with `time: study`; remove it"
    if inputs.records:
        yield from _of_sources(analysis, inputs)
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
    for key in ("z12", "z13", "z23"):
        for name in (part.strip() for term in getattr(model, key) for part in term.split(":")):
            if name == model.strata:
                yield f"model.{key}: {name!r} defines the strata, so it is constant in each"
            elif name not in (*known, *analysis.variables):
                yield f"model.{key}: {no_such(name, known)}"
