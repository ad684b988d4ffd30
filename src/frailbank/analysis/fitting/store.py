"""Fits on disk: a zip of NumPy arrays (.npz) with a JSON header, and never a pickle.

The header gives the format's version and describes each fit. Fit k's arrays are named `k/theta` and
`k/<transition>/<part>`, with a first row for the estimate and then one for each good replicate.
Version 1 has no bands of time since onset and no analytic errors of the frailty model, and keeps a
Jacobian, which nothing needs.
"""

import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from frailbank.analysis.fitting.fitted import Course, Fit, Subject
from frailbank.errors import InputError
from frailbank.files.atomic import atomic_path
from frailbank.files.packing import require_modest
from frailbank.models.estimate import Estimate, TransitionEstimate
from frailbank.models.hazards import Baseline, Floats, PiecewiseHazard

FORMAT = "frailbank fit"
VERSION = 2
_HEADER = "header.json"


def save_fits(fits: list[Fit], path: Path) -> None:
    header = {"format": FORMAT, "version": VERSION, "fits": [_describe(fit) for fit in fits]}
    # A bare ZipInfo has a fixed date, so equal fits make equal files.
    with atomic_path(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header))
        for number, fit in enumerate(fits):
            for name, array in _arrays(fit.estimates).items():
                member = zipfile.ZipInfo(f"{number}/{name}.npy")
                with archive.open(member, "w", force_zip64=True) as file:
                    np.save(file, array, allow_pickle=False)


def load_fits(path: Path) -> list[Fit]:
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


def _load(archive: zipfile.ZipFile, path: Path) -> list[Fit]:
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
    return [_restore(about, archive, f"{k}/") for k, about in enumerate(header["fits"])]


def _describe(fit: Fit) -> dict[str, Any]:
    return {
        "of": fit.of.model_dump(),
        "course": fit.course and fit.course.model_dump(),
        "failure": fit.failure,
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
    return arrays


def _restore(about: dict[str, Any], archive: zipfile.ZipFile, prefix: str) -> Fit:
    subject = Subject.model_validate(about["of"])
    if about["failure"]:
        return Fit(subject, failure=about["failure"])
    arrays = {}
    for member in archive.namelist():
        if member.startswith(prefix):
            with archive.open(member) as file:
                name = member.removeprefix(prefix).removesuffix(".npy")
                arrays[name] = np.lib.format.read_array(file, allow_pickle=False)
    _require_sound(arrays, subject)
    estimate, *good = (
        Estimate(
            {t: _transition(arrays, t, row, subject) for t in subject.design.covariates},
            float(theta),
            subject.law or Estimate.law,
        )
        for row, theta in enumerate(arrays["theta"])
    )
    replicates: dict[int, Estimate | None] = dict.fromkeys(about["failed_replicates"])
    replicates.update(zip(about["replicates"], good, strict=True))
    about["course"].pop("jacobian", None)
    course = Course.model_validate(about["course"])
    return Fit(subject, estimate, course, replicates=dict(sorted(replicates.items())))


def _require_sound(arrays: Mapping[str, Floats], subject: Subject) -> None:
    """For a fit that was unzipped, changed and zipped again, and so has the right checksums."""
    rows = len(arrays["theta"])
    for t in subject.design.covariates:
        widths = {"coefficients": len(subject.terms(t)), "centre": len(subject.design.terms(t))}
        widths["jumps"] = len(arrays[f"{t}/ages"])
        if f"{t}/early_ages" in arrays or f"{t}/early_rates" in arrays:
            widths["early_rates"] = len(arrays[f"{t}/early_ages"])
        if any(arrays[f"{t}/{part}"].shape != (rows, width) for part, width in widths.items()):
            raise ValueError
    if any(np.isnan(array).any() for array in arrays.values()):
        raise ValueError


def _transition(arrays: Mapping[str, Floats], t: str, row: int, of: Subject) -> TransitionEstimate:
    early = None
    if f"{t}/early_ages" in arrays:
        early = PiecewiseHazard(arrays[f"{t}/early_ages"], arrays[f"{t}/early_rates"][row])
    baseline = Baseline(arrays[f"{t}/ages"], arrays[f"{t}/jumps"][row], early)
    ends = of.since_onset if t == "23" else ()
    return TransitionEstimate(
        arrays[f"{t}/coefficients"][row], arrays[f"{t}/centre"][row], baseline, ends
    )
