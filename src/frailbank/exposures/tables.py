"""Lay out the exposures' fits as tables of contrasts and tests."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from frailbank.analysis.inference.intervals import Z_95
from frailbank.exposures.design import Coding, ExposureDesign
from frailbank.exposures.estimates import OK, Estimates
from frailbank.exposures.fitting import ExposureFits, Model, joint_cells
from frailbank.models.hazards import Floats

Row = dict[str, Any]

# The status of a spline's row, which has counts but no one hazard ratio.
CURVE = "curve"
COLUMNS = {
    "exposure_effects": "stratum transition data exposure adjustment by group level people events "
    "person_years hazard_ratio ci_low ci_high p_value status",
    "exposure_tests": "stratum transition data exposure adjustment test by statistic df p_value "
    "status",
    "dose_response": "stratum transition data exposure value hazard_ratio ci_low ci_high",
    "joint_effects": "stratum transition data exposure level by group people events hazard_ratio "
    "ci_low ci_high reri reri_low reri_high",
    "added_value": "stratum transition exposure c_without c_with difference ci_low ci_high data",
}
_TYPES = dict.fromkeys(("people", "events", "df"), pl.Int64) | dict.fromkeys(
    (*Model._fields, "stratum", "data", "level", "test", "status"), pl.String
)


def exposure_tables(
    fits: ExposureFits, design: ExposureDesign, stratum: str = "all", data: str = "complete"
) -> dict[str, pl.DataFrame]:
    """Return each table of `COLUMNS`. A figure that could not be estimated is null."""
    rows: dict[str, list[Row]] = {name: [] for name in COLUMNS}
    for model, estimates in fits.estimates.items():
        for name, own in _rows_of(model, estimates, fits, design):
            rows[name] += [model._asdict() | row for row in own]
    for (transition, exposure), (before, after, se) in fits.concordance.items():
        rows["added_value"].append(
            {"transition": transition, "exposure": exposure, "c_without": before, "c_with": after}
            | _with_interval(("difference", "ci_low", "ci_high"), after - before, Z_95 * se)
        )
    return {
        name: pl.DataFrame(
            [{"stratum": stratum, "data": data} | row for row in rows[name]],
            schema={column: _TYPES.get(column, pl.Float64) for column in columns.split()},
        ).fill_nan(None)
        for name, columns in COLUMNS.items()
    }


def _rows_of(
    model: Model, estimates: Estimates, fits: ExposureFits, design: ExposureDesign
) -> Iterator[tuple[str, list[Row]]]:
    """Yield the rows that one model adds to each table."""
    exposure = design.variables[model.exposure]
    counts = fits.counts[model.transition, model.exposure, model.by]
    if model.kind in ("trend", "interaction"):
        yield "exposure_tests", [{"test": model.kind} | estimates.test()._asdict()]
    elif model.by is None:
        yield "exposure_effects", _effects(exposure, estimates, counts[0])
        yield "exposure_tests", [{"test": "overall"} | estimates.test()._asdict()]
        if exposure.is_spline:
            # A spline's first term is the number itself.
            test = estimates.test(slice(1, None))
            yield "exposure_tests", [{"test": "nonlinear"} | test._asdict()]
            if model.adjustment == design.settings.last_adjustment:
                yield "dose_response", _dose_response(exposure, estimates, design)
    elif model.group is None:
        yield "joint_effects", list(_joint(exposure, design.groups[model.by], estimates, counts))
    else:
        group = design.groups[model.by].levels.index(model.group)
        yield "exposure_effects", _effects(exposure, estimates, counts[group])


def _effects(exposure: Coding, estimates: Estimates, counts: Floats) -> list[Row]:
    if exposure.is_spline:
        problem = next((own for own in estimates.status if own != OK), None)
        return [_counted(counts[0]) | {"status": problem or CURVE}]
    if not exposure.levels:
        return [_counted(counts[0]) | _ratios(estimates, np.eye(1), estimates.status)[0]]
    # The reference has a ratio of 1 only if some other level could be compared with it.
    own = OK if OK in estimates.status else estimates.test().status
    status = [*estimates.status[: exposure.reference], own, *estimates.status[exposure.reference :]]
    events = counts[:, 1]
    for k in range(len(status)):
        if not events[k]:
            status[k] = "not estimable: no events"
        elif not events[exposure.reference]:
            status[k] = "not estimable: the reference level has no events"
    ratios = _ratios(estimates, np.eye(len(status))[:, exposure.compared], tuple(status))
    return [
        {"level": level} | _counted(count) | ratio
        for level, count, ratio in zip(exposure.levels, counts, ratios, strict=True)
    ]


def _dose_response(exposure: Coding, estimates: Estimates, design: ExposureDesign) -> list[Row]:
    curve = design.curves[exposure.name]
    if set(estimates.status) != {OK}:
        return []
    terms = np.column_stack(exposure.recipe.terms(curve.values))
    ratios = _ratios(estimates, terms - terms[curve.values == curve.median], (OK,) * len(terms))
    for value, ratio in zip(curve.values, ratios, strict=True):
        ratio["value"] = value
        if value == curve.median:
            ratio |= {"ci_low": 1.0, "ci_high": 1.0}
    return ratios


def _joint(exposure: Coding, by: Coding, estimates: Estimates, counts: Floats) -> Iterator[Row]:
    """Yield each cell against the reference, with the relative excess risk due to interaction."""
    weights = np.zeros((*counts.shape[:2], len(estimates.status)))
    for term, cell in enumerate(joint_cells(exposure, by)):
        weights[cell][term] = 1
    status = OK if OK in estimates.status else estimates.test().status
    for group, level in np.ndindex(counts.shape[:2]):
        row = {"level": exposure.levels[level], "group": by.levels[group]}
        row |= _counted(counts[group, level])
        row |= _ratios(estimates, weights[group, level, None], (status,))[0]
        if group != by.reference and level != exposure.reference:
            cells = weights[[group, group, by.reference], [level, exposure.reference, level]]
            # RERI = HR11 - HR10 - HR01 + 1, with its interval by the delta method.
            parts = np.exp(estimates.contrast(cells).estimate) * [1, -1, -1]
            margin = estimates.contrast(parts[None] @ cells).margin[0]
            row |= _with_interval(("reri", "reri_low", "reri_high"), parts.sum() + 1, margin)
        yield row


def _ratios(estimates: Estimates, weights: Floats, status: tuple[str, ...]) -> list[Row]:
    """Return a hazard ratio for each row of `weights` whose status is "ok"."""
    estimate, margin, p_value = estimates.contrast(weights)
    with np.errstate(over="ignore"):
        figures = [*np.exp([estimate, estimate - margin, estimate + margin]), p_value]
    names = ("hazard_ratio", "ci_low", "ci_high", "p_value")
    return [
        {"status": state} | (dict(zip(names, values, strict=True)) if state == OK else {})
        for state, *values in zip(status, *figures, strict=True)
    ]


def _with_interval(names: tuple[str, str, str], estimate: float, margin: float) -> Row:
    return dict(zip(names, (estimate, estimate - margin, estimate + margin), strict=True))


def _counted(counts: Floats) -> Row:
    people, events, years = counts
    return {"people": round(people), "events": round(events), "person_years": years}
