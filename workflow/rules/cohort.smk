rule birth_dates:
    """Recover birth dates, which UK Biobank gives only to the month."""
    input:
        records=RECORDS,
        guard=guard("birth_dates"),
    output:
        out="derived/steps/birth_dates/{work}/births.parquet",
        aggregates="derived/steps/birth_dates/{work}/aggregates.zip",
    log:
        "logs/birth_dates/{work}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=scaled(500, per_million=500),
        runtime=scaled(10),
    params:
        settings=lambda w: only(analysis(w).cohort, "recover_birth_dates", "birth_day"),
        job=job("birth_dates"),
    shell:
        "{params.job.python} -m frailbank.steps cohort.birth_dates {params.job.file:q} {threads}"


rule phenotype:
    """Find each case's first record under the analysis's definition."""
    input:
        records=RECORDS,
        field_dates=shared(
            "derived/steps/ingest_dates/{work}.{name}/dates.parquet",
            name=lambda w: date_fields(disease(w)),
        ),
        column_dates=shared(
            "derived/steps/own_dates/{work}.{name}/dates.parquet",
            name=lambda w: date_columns(disease(w)),
        ),
        gp=branch(lambda w: uses_gp(disease(w)), then=GP_RECORDS),
        births=shared("derived/steps/birth_dates/{work}/births.parquet"),
        guard=guard("phenotype"),
    output:
        out="derived/steps/phenotype/{work}/onsets.parquet",
        aggregates="derived/steps/phenotype/{work}/aggregates.zip",
    log:
        "logs/phenotype/{work}.log",
    group:
        on_cluster("fit")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=scaled(500, per_million=1000),
        runtime=scaled(10),
    params:
        phenotype=lambda w: analysis(w).definition,
        settings=lambda w: only(analysis(w).cohort, "undated_onset", "death_record"),
        job=job("phenotype"),
    shell:
        "{params.job.python} -m frailbank.steps cohort.phenotype {params.job.file:q} {threads}"


rule cohort:
    """Work out ages at entry, onset and exit, and count each exclusion."""
    input:
        records=RECORDS,
        field_dates=shared(
            "derived/steps/ingest_dates/{work}.{name}/dates.parquet",
            name=lambda w: date_fields(cohort_phenotypes(w), analysis(w).cohort.entry_field),
        ),
        column_dates=shared(
            "derived/steps/own_dates/{work}.{name}/dates.parquet",
            name=lambda w: date_columns(cohort_phenotypes(w)),
        ),
        gp=branch(lambda w: uses_gp(cohort_phenotypes(w)), then=GP_RECORDS),
        births=shared("derived/steps/birth_dates/{work}/births.parquet"),
        onsets=shared("derived/steps/phenotype/{work}/onsets.parquet"),
        guard=guard("cohort"),
    output:
        out="derived/steps/cohort/{work}/cohort.parquet",
        aggregates="derived/steps/cohort/{work}/aggregates.zip",
    log:
        "logs/cohort/{work}.log",
    group:
        on_cluster("fit")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=scaled(500, per_million=1000),
        runtime=scaled(10),
    params:
        phenotype=lambda w: analysis(w).definition,
        censor_dates=lambda w: inputs.censor_dates.of_sources(analysis(w).needs.sources),
        settings=lambda w: analysis(w).cohort,
        cautions=lambda w: study.cautions[graph.analysis_of(w)],
        job=job("cohort"),
    shell:
        "{params.job.python} -m frailbank.steps cohort.cohort {params.job.file:q} {threads}"
