"""Find what would stop a run, from the config and from the headers of its inputs."""

import csv
from itertools import islice
from pathlib import Path

import polars as pl

from frailbank.audit import Audit
from frailbank.caveats import config as caveats
from frailbank.cohort.needs import Needs
from frailbank.cohort.settings import COUNTRIES
from frailbank.config.analyses import Analysis
from frailbank.config.check_scans import check_scan_fields, check_scan_files
from frailbank.config.reading import Config, examine_config
from frailbank.files.text import open_bytes
from frailbank.findings import Findings
from frailbank.genotypes.check import Panel, check_genotypes
from frailbank.genotypes.variants import read_variants
from frailbank.records.dictionary import SHIPPED, read_dictionary
from frailbank.records.exports import Basket, Exports, open_export, open_exports
from frailbank.records.kinship import read_kinship
from frailbank.records.life_table import read_life_table
from frailbank.records.linked_headers import UNREAD
from frailbank.records.withdrawals import read_withdrawals

_CENTRE = 54
_FIRST_ROWS = 200


def check_study(path: Path) -> Findings:
    """Return the problems and warnings of a study's config and inputs, and what was read."""
    findings = Findings()
    config, problems = examine_config(path)
    findings.add(problems)
    if config is None:
        findings.audit.warn(caveats.FILES_NOT_CHECKED())
        return findings
    findings.add(config.missing_files())
    if config.analyses or not config.scans:
        findings.facts.append(f"Analyses: {', '.join(config.analyses) or 'none without problems'}")
    if config.scans:
        findings.facts.append(f"Scans: {', '.join(config.scans)}")
    check_scan_files(config, findings)
    for name, cautions in config.cautions.items():
        for caution in cautions:
            findings.audit.warn(caveats.CAUTION(problem=f"analyses.{name}: {caution}"))
    panels = _read_panels(config, findings)
    life_table = None if config.synthetic else _read_life_table(config, findings)
    if config.inputs.records:
        _check_early_rates(config, life_table, findings)
    if config.synthetic:
        findings.facts.append("Inputs: a synthetic biobank, which the workflow writes")
        _rehearse(config, None, findings)
        return findings

    inputs = config.inputs
    _check_withdrawals(config, findings)
    if inputs.kinship and inputs.kinship.exists():
        with findings.collecting():
            findings.facts.append(f"Kinship: {len(read_kinship(inputs.kinship, 0)[0]):,} pairs")
    if _all_exist(inputs.cohort_table):
        _check_cohort_table(config, life_table, findings)
    if inputs.records:
        basket = _check_records(config, findings)
        if _all_exist(*inputs.genotypes) and _all_exist(inputs.genotype_samples or path):
            ids = check_genotypes(inputs.genotypes, inputs.genotype_samples, panels, findings)
            if basket and ids is not None:
                _warn_of_other_people(basket, ids, findings.audit)
    return findings


def _all_exist(*paths: Path | None) -> bool:
    """Return whether these files are all given and exist. A missing one is reported elsewhere."""
    return bool(paths) and all(path and path.exists() for path in paths)


def _read_panels(config: Config, findings: Findings) -> dict[str, Panel]:
    """Return each distinct list of variants, under the name of the first analysis to use it."""
    from frailbank.covariates.g_score import kept_weights

    panels, seen = {}, set()
    for name, analysis in config.analyses.items():
        score = analysis.g_score
        if not score or (score.variants_file and not score.variants_file.is_file()):
            continue
        with findings.collecting():
            variants = read_variants(score.variants_file)
            if (score.variants, score.matching) not in seen:
                seen.add((score.variants, score.matching))
                panels[name] = (variants, score.matching)
            if score.weights == "keep":
                with findings.collecting(f"{config.path}: analyses.{name}: "):
                    kept_weights(variants, score, findings.audit)
    return panels


def _check_withdrawals(config: Config, findings: Findings) -> None:
    path = config.inputs.withdrawals
    if _all_exist(path):
        with findings.collecting():
            findings.facts.append(f"Withdrawals: {len(read_withdrawals(path)):,} listed")
    elif path is None and config.inputs.records:
        findings.audit.warn(caveats.NO_WITHDRAWALS())


def _read_life_table(config: Config, findings: Findings) -> pl.DataFrame | None:
    path = config.inputs.life_table
    if path and path.is_file():
        with findings.collecting():
            table = read_life_table(path, config.inputs.life_table_period)
            sexes = " and ".join(table["sex"].drop_nulls().unique().sort()) or "not by sex"
            start, end = table.select(
                pl.min("age"), end=(pl.col("age") + pl.col("width")).max()
            ).row(0)
            findings.facts.append(f"Life table: ages {start:g} to {end:g}, {sexes}")
            return table
    return None


def _read_incidence(analysis: Analysis, findings: Findings) -> pl.DataFrame | None:
    is_there = _all_exist(analysis.frailty.incidence_table)
    return analysis.frailty.read(findings.audit) if is_there else None


def _check_early_rates(config: Config, life_table: pl.DataFrame | None, findings: Findings) -> None:
    # Imported only where it is needed, as the models take a second to load.
    from frailbank.analysis.sample.mortality import INCIDENCE_TABLE, life_table_cells

    for name, analysis in config.analyses.items():
        age, sex = analysis.model.first_age or 0, analysis.definition.sex
        sexes = [sex] if sex else ["female", "male"]
        below = pl.DataFrame({"sex": sexes, "entry_age": age, "exit_age": age}), age, findings.audit
        with findings.collecting(f"{config.inputs.life_table}: "):
            if life_table is not None and config.life_table(analysis):
                life_table_cells(life_table, *below)
        with findings.collecting(f"{config.path}: analyses.{name}: "):
            if (incidence := _read_incidence(analysis, findings)) is not None:
                life_table_cells(incidence, *below, INCIDENCE_TABLE)


def _check_cohort_table(
    config: Config, life_table: pl.DataFrame | None, findings: Findings
) -> None:
    """Read the whole cohort table, and select each analysis's sample from it."""
    from frailbank.config.rehearsal import rehearse_cohort_table
    from frailbank.records.cohort_table import read_all_that_can_be

    assert config.inputs.cohort_table
    for key, analysis in config.designs.items():
        with findings.collecting():
            used = analysis.cohort_columns
            cohort = read_all_that_can_be(config.inputs.cohort_table, findings.audit, used)
            if (fact := f"Cohort table: {len(cohort):,} people") not in findings.facts:
                findings.facts.append(fact)
            with findings.collecting(f"{config.path}: {key}: "):
                table = life_table if config.life_table(analysis) else None
                rates = table, _read_incidence(analysis, findings)
                rehearse_cohort_table(cohort, analysis, config.inputs, *rates, findings.audit)


def _check_records(config: Config, findings: Findings) -> Basket | None:
    """Check the records' headers. Return one file of the main table, or None if any is faulty."""
    paths, opened, dictionary = config.inputs.records, [], SHIPPED
    with findings.collecting():
        dictionary = read_dictionary([*filter(Path.is_file, config.inputs.dictionary)])
    for path in filter(Path.exists, paths):
        with findings.collecting():
            opened.append(open_export(path, dictionary))
    if len(opened) < len(paths):
        return None
    with findings.collecting():
        exports = open_exports(paths, dictionary)
        present = exports.fields
        names = dict.fromkeys(table.name for table in exports.tables if table.name != UNREAD)
        linked = "".join(f", and the {name} table" for name in names)
        findings.facts.append(f"Records: {len(present):,} fields{linked}")
        for needs in config.needs:
            problems, warnings = needs.check(exports, config.inputs.tables)
            findings.add(problems)
            findings.audit.warn(*warnings)
            _check_censor_dates(config, needs, _CENTRE in present, findings)
        check_scan_fields(config, exports, findings)
        _rehearse(config, exports, findings)
        return exports.baskets[0]
    return None


def _rehearse(config: Config, exports: Exports | None, findings: Findings) -> None:
    from frailbank.config.rehearsal import rehearse_records

    for key, analysis in config.designs.items():
        rehearse_records(analysis, config.inputs, exports, findings, f"{config.path}: {key}: ")


def _check_censor_dates(
    config: Config, needs: Needs, has_centres: bool, findings: Findings
) -> None:
    assert config.inputs.censor_dates
    ends = config.inputs.censor_dates.ends(needs.sources)
    key = f"{config.path}: inputs.censor_dates"
    if undated := [country for country in COUNTRIES if ends[country] is None]:
        message = f"{key} has no date for {', '.join(undated)} that covers every source used."
        if len(undated) == len(COUNTRIES):
            findings.add([message])
        else:
            findings.audit.warn(caveats.NO_CENSOR_DATE(problem=message))
    if not has_centres and len(set(ends.values())) > 1:
        findings.add(
            [f"{key} differ by country, which needs field {_CENTRE}. Export it, or give one date."]
        )


def _warn_of_other_people(basket: Basket, genotyped: pl.Series, audit: Audit) -> None:
    """Warn if the first participants are not genotyped. Only the run, with all ids, can be sure."""
    header = basket.header
    if header.format != "text":
        return
    with open_bytes(header.path) as file:
        lines = [line.decode("latin-1") for line in islice(file, header.row, _FIRST_ROWS)]
    rows = csv.reader(lines, delimiter=header.separator or ",")
    eids = pl.Series([cells[basket.eid] for cells in rows if cells[basket.eid :]], dtype=pl.String)
    found = eids.str.strip_chars().is_in(genotyped.cast(pl.String).implode())
    if 2 * found.sum() < len(found):
        audit.warn(caveats.OTHER_APPLICATION(path=header.path))
