"""What a scan's results say of the settings behind them."""

from collections.abc import Iterator
from typing import Any

from frailbank.analysis.settings import Resampling
from frailbank.cohort.definition import Phenotype
from frailbank.config import methods
from frailbank.config.analyses import Analysis
from frailbank.config.describe import sources_in_full
from frailbank.config.reading import Config
from frailbank.config.scans import INHERITED, Scan
from frailbank.disclosure.ids import without_ids
from frailbank.report.scans.outputs import AboutScan
from frailbank.report.settings import ON_STUDY, About, Methods


def about_scan(config: Config, name: str) -> AboutScan:
    scan, dates = config.scans[name], config.inputs.censor_dates
    # One sentence for each difference among the outcomes, apart from their sexes.
    participants: list[str] = []
    for disease in scan.diseases:
        assert dates
        both_sexes = disease.model_copy(update={"sex": None})
        participants += methods.participants(_own_analysis(scan, both_sexes), dates)
    known = Methods(
        model=scan.people.model,
        resampling=Resampling(),
        participants=tuple(dict.fromkeys(participants)),
        outcome=tuple(_outcomes(scan)),
        scores=tuple(methods.scores(scan.people)),
    )
    time = ON_STUDY if scan.people.model.time == "study" else config.inputs.time_label
    about = About(
        analysis=name,
        synthetic=config.is_synthetic,
        time_label=time or "Age",
        methods=known,
        settings=_resolved(config, name),
    )
    return AboutScan(
        about=about,
        adjust=scan.adjust,
        transitions=scan.transitions,
        min_events=scan.min_events,
        frailty=scan.frailty,
    )


def _own_analysis(scan: Scan, disease: Phenotype) -> Analysis:
    return scan.people.model_copy(update={"phenotype": disease, "cohort": scan.cohort})


def _outcomes(scan: Scan) -> Iterator[str]:
    if scan.codes:
        where = methods.records_searched(scan.codes.template)
        if scan.codes.map:
            yield (
                f"Each phecode of {scan.codes.map.name} was an outcome, with onset at the first "
                f"ICD-10 record in {where} that maps to it. A code that the map lacks took the "
                "phecodes of its nearest listed parent."
            )
        else:
            kind = "three-character" if scan.codes.icd10 == "all" else "listed"
            yield (
                f"Each {kind} ICD-10 code was an outcome, with onset at the first record of it or "
                f"of a subdivision in {where}."
            )
        yield "Records in ICD-9 were not used."
        yield from methods.onset_rules(scan.cohort)
    else:
        rules = list(methods.onset_rules(scan.cohort)) if scan.diseases else []
        for disease in scan.diseases:
            own = methods.outcome(_own_analysis(scan, disease))
            yield from (text for text in own if text not in rules)
        yield from rules


def _resolved(config: Config, name: str) -> dict[str, Any]:
    """Return a config for this scan alone, with every default and inherited value written out."""
    scan = config.scans[name]
    own, block = scan.model_dump(mode="json"), dict[str, Any]()
    if config.inputs.records:
        listed = list(own["phenotypes"].values())
        block["outcomes"] = {k: v for k, v in own["codes"].items() if v} if scan.codes else listed
    block["exposures"] = own["columns"] or own["variables"]
    block |= {key: own[key] for key in ("adjust", "transitions", "min_events", "jobs")}
    block["frailty"] = own["frailty"] or False
    block |= {key: own["people"][key] for key in INHERITED}
    block |= {"cohort": own["cohort"], "model": scan.follow_up.model_dump()}
    if config.inputs.records:
        del block["model"]["min_entry_age"]  # It follows cohort.min_entry_age.
    else:
        del block["cohort"]
    return without_ids({"version": 1, **sources_in_full(config), "scans": {name: block}})
