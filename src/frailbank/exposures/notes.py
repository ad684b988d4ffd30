"""What a reader of the exposure tables should be told about their models."""

from collections.abc import Iterator

import polars as pl

from frailbank.caveats import exposures as caveats
from frailbank.caveats.kinds import Caveat
from frailbank.exposures.design import ExposureDesign
from frailbank.exposures.estimates import OK
from frailbank.exposures.fitting import ExposureFits
from frailbank.models.histories import MEANINGS


def about_design(design: ExposureDesign, people: pl.DataFrame) -> Iterator[Caveat]:
    """Yield a note wherever the models differ from a literal reading of the settings."""
    settings = design.settings
    last = settings.last_adjustment
    for name in settings.of:
        kept = (name, *design.covariates(last, name), *settings.baseline_by)
        for covariate in settings.adjustments[last]:
            if covariate not in kept:
                yield caveats.NOT_FOR_ITSELF(exposure=name, variable=covariate)
        if settings.joint and not design.variables[name].levels:
            yield caveats.NUMBER_NOT_CROSSED(variable=name)
    for name in (*settings.subgroups, *settings.joint):
        if people[name].has_nulls():
            yield caveats.GROUP_UNKNOWN(variable=name)


def about_fits(fits: ExposureFits, stratum: str) -> Iterator[Caveat]:
    """Yield a warning or a note for whatever could not be estimated."""
    main = {(model.transition, model.exposure): model for model in fits.estimates if model.is_main}
    for model, estimates in fits.estimates.items():
        where = {"stratum": stratum, "transition": MEANINGS[model.transition]}
        for term in fits.skipped.get(model, ()):
            yield caveats.COVARIATE_SKIPPED(variable=term.partition("=")[0], **where)
        if set(estimates.status) == {OK}:
            continue
        if model.by:
            yield caveats.SUBGROUP_NOT_ESTIMATED(variable=model.by, **where)
        elif model in main.values():
            kind = caveats.NOT_ESTIMATED if OK in estimates.status else caveats.NONE_ESTIMATED
            yield kind(variable=model.exposure, **where)
