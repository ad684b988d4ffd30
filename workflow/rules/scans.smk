# A scan's people are found by the rules of an analysis, up to `eligibility`, with death as their
# outcome. So in these rules, as in those, {analysis} and analysis(w) may stand for a scan.


rule scan_outcomes:
    """Find the cases and follow-up of every outcome, in one reading of the records."""
    input:
        records=RECORDS if inputs.records else [],
        field_dates=shared(
            "derived/steps/ingest_dates/{work}.{name}/dates.parquet",
            name=lambda w: date_fields(scan_phenotypes(w), scan(w).cohort.entry_field),
        ),
        column_dates=shared(
            "derived/steps/own_dates/{work}.{name}/dates.parquet",
            name=lambda w: date_columns(scan_phenotypes(w)),
        ),
        gp=branch(lambda w: uses_gp(scan_phenotypes(w)), then=GP_RECORDS),
        births=shared("derived/steps/birth_dates/{work}/births.parquet") if inputs.records else [],
        cohort_table=[] if inputs.records else COHORT,
        phecodes=user_files(lambda w: scan(w).codes and [scan(w).codes.map, scan(w).codes.labels]),
        guard=guard("scan_outcomes"),
    output:
        cases="derived/steps/scan_outcomes/{work}/cases.parquet",
        others="derived/steps/scan_outcomes/{work}/others.parquet",
        aggregates="derived/steps/scan_outcomes/{work}/aggregates.zip",
    log:
        "logs/scan_outcomes/{work}.log",
    conda:
        ENVIRONMENT
    threads: 2
    resources:
        mem_mb=scaled(1000, per_million=6000),
        runtime=scaled(20, per_million=60),
    params:
        codes=lambda w: scan(w).codes,
        phenotypes=lambda w: scan(w).phenotypes,
        disease=inputs.disease,
        censor_dates=scan_censor_dates,
        settings=lambda w: scan(w).cohort,
        min_events=lambda w: scan(w).min_events,
        job=job("scan_outcomes"),
    shell:
        "{params.job.python} -m frailbank.steps scans.outcomes {params.job.file:q} {threads}"


rule scan_columns:
    """Read a wide table, or many fields, whose every column is an exposure."""
    input:
        files=user_files(lambda w: scan(w).columns.table or inputs.records),
        dictionary=user_files(inputs.dictionary),
        withdrawals=user_files(inputs.withdrawals),
        guard=guard("scan_columns"),
    output:
        out="derived/steps/scan_columns/{work}/columns.parquet",
        aggregates="derived/steps/scan_columns/{work}/aggregates.zip",
    log:
        "logs/scan_columns/{work}.log",
    conda:
        ENVIRONMENT
    threads: 2
    resources:
        mem_mb=scaled(4000),
        runtime=scaled(60, per_million=240),
    params:
        settings=lambda w: scan(w).columns,
        job=job("scan_columns"),
    shell:
        "{params.job.python} -m frailbank.steps scans.columns {params.job.file:q} {threads}"


rule scan_people:
    """Choose those who have every covariate and some exposure, and turn both into numbers."""
    input:
        cohort=ELIGIBLE,
        everyone=COHORT,
        values=values_of("variables"),
        columns=branch(
            lambda w: scan(w).columns,
            then=shared("derived/steps/scan_columns/{work}/columns.parquet"),
        ),
        dictionary=user_files(inputs.dictionary),
        guard=guard("scan_people"),
    output:
        out="derived/steps/scan_people/{work}/people.parquet",
        aggregates="derived/steps/scan_people/{work}/aggregates.zip",
    log:
        "logs/scan_people/{work}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=scaled(4000),
        runtime=scaled(20),
    params:
        variables=lambda w: analysis(w).variables,
        include=lambda w: analysis(w).include,
        measured=lambda w: analysis(w).measured,
        entry=lambda w: analysis(w).needs.entry if inputs.records else None,
        follow_up=lambda w: scan(w).follow_up,
        exposures=lambda w: scan(w).columns or scan(w).variables,
        adjust=lambda w: scan(w).adjust,
        has_outcome=not inputs.records,
        after_onset_only=lambda w: scan(w).transitions == ("23",),
        job=job("scan_people"),
    shell:
        "{params.job.python} -m frailbank.steps scans.people {params.job.file:q} {threads}"


rule scan_fits:
    """Fit one share of a scan's outcomes or exposures, such as 3-of-8."""
    input:
        people=shared("derived/steps/scan_people/{work}/people.parquet"),
        outcomes=shared("derived/steps/scan_outcomes/{work}/aggregates.zip"),
        cases=shared("derived/steps/scan_outcomes/{work}/cases.parquet"),
        others=shared("derived/steps/scan_outcomes/{work}/others.parquet"),
        life_table=user_files(lambda w: scan(w).frailty and study.life_table(analysis(w))),
        guard=guard("scan_fits"),
    output:
        aggregates="derived/steps/scan_fits/{work}.{share}/aggregates.zip",
    log:
        "logs/scan_fits/{work}.{share}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=scaled(2000, per_million=3000),
        runtime=scaled(240),
    params:
        period=inputs.life_table_period,
        follow_up=lambda w: scan(w).follow_up,
        transitions=lambda w: scan(w).transitions,
        min_events=lambda w: scan(w).min_events,
        frailty=lambda w: scan(w).frailty,
        job=job("scan_fits"),
    shell:
        "{params.job.python} -m frailbank.steps scans.fits {params.job.file:q} {threads}"


rule scan_results:
    """Gather a scan's fits, add q-values, and write its masked tables, figures and report."""
    input:
        fits=shared("derived/steps/scan_fits/{work}.{share}/aggregates.zip", share=shares),
        earlier=earlier_aggregates,
        files_read=user_files(files_read),
        guard=guard("scan_results"),
    output:
        made_from="derived/{analysis}/steps.txt",
        tables=published("results/{analysis}/tables", SCAN_TABLE_FILES),
        figures=published("results/{analysis}/figures", SCAN_FIGURE_FILES),
        page=report("results/{analysis}/report.html", category="{analysis}"),
        config="results/{analysis}/config.yaml",
        provenance="results/{analysis}/provenance.json",
    log:
        "logs/{analysis}/scan_results.log",
    wildcard_constraints:
        analysis="|".join(study.scans),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=scaled(4000),
        runtime=scaled(20),
    params:
        settings=lambda w: analysis(w).tables,
        drawing=lambda w: analysis(w).figures,
        scan=lambda w: about_scan(study, w.analysis),
        seeds=lambda w: seeds(study, w.analysis),
        folders=shared_folders,
        job=job("scan_results"),
    shell:
        "{params.job.python} -m frailbank.steps scans.results {params.job.file:q} {threads}"
