"""Saved fits: a zip of NumPy arrays (.npz) with a JSON header, and never a pickle.

The header gives the format's version, describes each fit, and holds the analysis's warnings. Fit
k's arrays are `k/theta` and `k/<transition>/<part>`, with a first row for the estimate and then one
for each good replicate, and `k/covariance`.

Versions 1 and 2 have standard errors in place of the covariance, and no warnings. In version 2, the
model with time since onset has a step for each band, and comes from the paper's estimator. Version
1 lacks that model, and analytic errors for the frailty model.
"""

import json
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import TypeAdapter

from frailbank.analysis.fitting.fitted import Diagnostics, Fit, ModelSpec
from frailbank.caveats.kinds import Caveat
from frailbank.errors import InputError
from frailbank.files.atomic import atomic_path
from frailbank.files.packing import require_modest
from frailbank.models.estimate import Estimate, Steps, TransitionEstimate
from frailbank.models.hazards import Baseline, Floats, PiecewiseHazard

FORMAT = "frailbank fit"
VERSION = 3
_HEADER = "header.json"
_CAVEATS = TypeAdapter(list[Caveat])


class Saved(NamedTuple):
    fits: list[Fit]
    caveats: list[Caveat]


def save_fits(fits: list[Fit], path: Path, caveats: Sequence[Caveat] = ()) -> None:
    """Write the fits, with the warnings and notes of the analysis that they come from."""
    header = {
        "format": FORMAT,
        "version": VERSION,
        "fits": [_describe(fit) for fit in fits],
        "caveats": _CAVEATS.dump_python(list(caveats), mode="json"),
    }
    # A bare ZipInfo has a fixed date, so equal fits make equal files.
    with atomic_path(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header))
        for number, fit in enumerate(fits):
            arrays = _arrays(fit.estimates)
            if fit.analytic_covariance is not None:
                arrays["covariance"] = fit.analytic_covariance
            for name, array in arrays.items():
                member = zipfile.ZipInfo(f"{number}/{name}.npy")
                with archive.open(member, "w", force_zip64=True) as file:
                    np.save(file, array, allow_pickle=False)


def load_fits(path: Path) -> list[Fit]:
    """Return the fits in a saved file, without its warnings."""
    return load_saved(path).fits


def load_saved(path: Path) -> Saved:
    """Read a saved fit of any format version up to the present one."""
    with path.open("rb") as file:
        try:
            return _load(zipfile.ZipFile(file), path)
        except InputError:
            raise
        # Zip, its four kinds of compression, JSON and NumPy each have their own errors for damage.
        except Exception:
            raise InputError(
                f"{path}: this is not a fit saved by frailbank, or it is damaged. "
                "Save the fit again."
            ) from None


def _load(archive: zipfile.ZipFile, path: Path) -> Saved:
    require_modest(archive)
    # An array whose shape is damaged is not read to its end, where its checksum would be checked.
    if archive.testzip():
        raise ValueError
    header = json.loads(archive.read(_HEADER))
    if header["format"] != FORMAT:
        raise ValueError
    if header["version"] > VERSION:
        raise InputError(
            f"{path}: this fit has format version {header['version']}, and this frailbank "
            f"reads up to {VERSION}. Upgrade frailbank."
        )
    described = header["fits"]
    if header["version"] < 3:
        described = map(_upgrade, described)
    fits = [_restore(about, archive, f"{k}/") for k, about in enumerate(described)]
    return Saved(fits, _CAVEATS.validate_python(header.get("caveats", [])))


def _upgrade(about: dict[str, Any]) -> dict[str, Any]:
    """Return a fit's description of version 1 or 2 with the names of version 3."""
    spec, diagnostics, covariance = about["of"], about["course"] or {}, None
    diagnostics.pop("jacobian", None)
    by_transition, of_theta = diagnostics.pop("se", None), diagnostics.pop("theta_se", None)
    if by_transition:
        errors = [se for t in spec["design"]["covariates"] for se in by_transition[t]]
        if spec.get("law"):
            errors.append(of_theta or np.nan)
        # Only the variances were saved.
        covariance = np.full((len(errors), len(errors)), np.nan)
        np.fill_diagonal(covariance, np.square(errors))
    return about | {
        "spec": spec,
        "diagnostics": diagnostics | {"plain_percentiles": True},
        "covariance": covariance,
        "widening": {},
    }


def _describe(fit: Fit) -> dict[str, Any]:
    return {
        "spec": fit.spec.model_dump(),
        "diagnostics": fit.diagnostics and fit.diagnostics.model_dump(),
        "failure": fit.failure,
        "widening": fit.widening,
        "replicates": [number for number, found in fit.replicates.items() if found],
        "failed_replicates": [number for number, found in fit.replicates.items() if not found],
    }


def _arrays(estimates: list[Estimate]) -> dict[str, Floats]:
    if not estimates:
        return {}
    arrays = {"theta": np.array([estimate.theta for estimate in estimates])}
    for t, first in estimates[0].transitions.items():
        parts = [estimate.transitions[t] for estimate in estimates]
        arrays[f"{t}/coefficients"] = np.array([part.coefficients for part in parts])
        arrays[f"{t}/centre"] = np.array([part.centre for part in parts])
        arrays[f"{t}/ages"] = first.baseline.ages
        arrays[f"{t}/jumps"] = np.array([part.baseline.jumps for part in parts])
        if first.baseline.early:
            arrays[f"{t}/early_ages"] = first.baseline.early.starts
            rates = [part.baseline.early.rates for part in parts if part.baseline.early]
            arrays[f"{t}/early_rates"] = np.array(rates)
        if first.curve:
            arrays[f"{t}/curve_ends"] = first.curve.ends
            arrays[f"{t}/curve"] = np.array([part.steps.log_ratios for part in parts])
    return arrays


def _restore(about: dict[str, Any], archive: zipfile.ZipFile, prefix: str) -> Fit:
    spec = ModelSpec.model_validate(about["spec"])
    if about["failure"]:
        return Fit(spec, failure=about["failure"])
    arrays = {}
    for member in archive.namelist():
        if member.startswith(prefix):
            with archive.open(member) as file:
                name = member.removeprefix(prefix).removesuffix(".npy")
                arrays[name] = np.lib.format.read_array(file, allow_pickle=False)
    covariance = arrays.pop("covariance", about.get("covariance"))
    if covariance is not None and covariance.shape != (len(spec.parameters),) * 2:
        raise ValueError
    _require_sound(arrays, spec)
    estimate, *good = (
        Estimate(
            {t: _transition(arrays, t, row, spec) for t in spec.design.covariates},
            float(theta),
            spec.law or Estimate.law,
        )
        for row, theta in enumerate(arrays["theta"])
    )
    replicates: dict[int, Estimate | None] = dict.fromkeys(about["failed_replicates"])
    replicates.update(zip(about["replicates"], good, strict=True))
    return Fit(
        spec,
        estimate,
        Diagnostics.model_validate(about["diagnostics"]),
        replicates=dict(sorted(replicates.items())),
        analytic_covariance=covariance,
        widening=about["widening"],
    )


def _require_sound(arrays: Mapping[str, Floats], spec: ModelSpec) -> None:
    """Refuse a fit that was unzipped, changed and zipped again, which checksums cannot show."""
    rows = len(arrays["theta"])
    for t in spec.design.covariates:
        widths = {"coefficients": len(spec.terms(t)), "centre": len(spec.design.terms(t))}
        widths["jumps"] = len(arrays[f"{t}/ages"])
        if f"{t}/early_ages" in arrays or f"{t}/early_rates" in arrays:
            widths["early_rates"] = len(arrays[f"{t}/early_ages"])
        if t == "23" and spec.smooth:
            widths["curve"] = len(arrays[f"{t}/curve_ends"]) + 1
        if any(arrays[f"{t}/{part}"].shape != (rows, width) for part, width in widths.items()):
            raise ValueError
    if any(np.isnan(array).any() for array in arrays.values()):
        raise ValueError


def _transition(
    arrays: Mapping[str, Floats], t: str, row: int, spec: ModelSpec
) -> TransitionEstimate:
    early = None
    if f"{t}/early_ages" in arrays:
        early = PiecewiseHazard(arrays[f"{t}/early_ages"], arrays[f"{t}/early_rates"][row])
    baseline = Baseline(arrays[f"{t}/ages"], arrays[f"{t}/jumps"][row], early)
    ends = spec.since_onset if t == "23" else ()
    curve = None
    if t == "23" and spec.smooth:
        curve = Steps(arrays[f"{t}/curve_ends"], arrays[f"{t}/curve"][row])
    coefficients, centre = arrays[f"{t}/coefficients"][row], arrays[f"{t}/centre"][row]
    return TransitionEstimate(coefficients, centre, baseline, ends, curve)
