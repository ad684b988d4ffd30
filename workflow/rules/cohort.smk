rule birth_dates:
    """Recover birth dates, which UK Biobank gives only to the month."""
    input:
        **needs("birth_dates", records="ingest"),
    output:
        out="derived/steps/birth_dates/{key}/table.parquet",
        aggregates="derived/steps/birth_dates/{key}/aggregates.zip",
    log:
        "logs/birth_dates/{key}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **growing(mem_mb=(500, 500), runtime=(10, 0)),
    params:
        **step(
            "cohort.birth_dates",
            settings=lambda a: only(a.cohort, "recover_birth_dates", "birth_day"),
        ),
    shell:
        STEP


rule phenotype:
    """Find each case's first record under the analysis's definition."""
    input:
        **needs(
            "phenotype",
            records="ingest",
            dates=lambda a: date_jobs([a.phenotype]),
            gp=lambda a: gp_job([a.phenotype]),
            births="birth_dates",
        ),
    output:
        out="derived/steps/phenotype/{key}/table.parquet",
        aggregates="derived/steps/phenotype/{key}/aggregates.zip",
    log:
        "logs/phenotype/{key}.log",
    group:
        "fit"
    conda:
        ENVIRONMENT
    resources:
        **growing(mem_mb=(500, 1000), runtime=(10, 0)),
    params:
        **step(
            "cohort.phenotype",
            phenotype=lambda a: a.definition,
            settings=lambda a: only(a.cohort, "undated_onset", "death_record"),
        ),
    shell:
        STEP


rule cohort:
    """Work out ages at entry, onset and exit, and count each exclusion."""
    input:
        **needs(
            "cohort",
            records="ingest",
            dates=lambda a: date_jobs(a.needs.phenotypes, a.cohort.entry_field),
            gp=lambda a: gp_job(a.needs.phenotypes),
            births="birth_dates",
            onsets="phenotype",
        ),
    output:
        out="derived/steps/cohort/{key}/table.parquet",
        aggregates="derived/steps/cohort/{key}/aggregates.zip",
    log:
        "logs/cohort/{key}.log",
    group:
        "fit"
    conda:
        ENVIRONMENT
    resources:
        **growing(mem_mb=(500, 1000), runtime=(10, 0)),
    params:
        **step(
            "cohort.cohort",
            phenotype=lambda a: a.definition,
            censor_dates=lambda a: inputs.censor_dates.of_sources(a.needs.sources),
            settings=lambda a: a.cohort,
            cautions=lambda name: study.cautions[name],
        ),
    shell:
        STEP
