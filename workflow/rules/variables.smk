EVERYONE, RECORDS = ("cohort", "ingest") if inputs.records else ("cohort_table", None)


rule variables:
    """Gather the variables' raw values from fields, the user's tables and medical history."""
    input:
        **needs(
            "variables",
            raw=lambda a: [*own_tables(a), inputs.withdrawals],
            cohort=EVERYONE,
            records=RECORDS,
            fields=lambda a: fields_job(a, "variables"),
            dates=lambda a: date_jobs(a.histories),
            gp=lambda a: gp_job(a.histories),
            births=lambda a: a.histories and "birth_dates",
        ),
    output:
        out="derived/steps/variables/{key}/table.parquet",
        aggregates="derived/steps/variables/{key}/aggregates.zip",
    log:
        "logs/variables/{key}.log",
    group:
        "fit"
    conda:
        ENVIRONMENT
    threads: 2
    resources:
        **growing(mem_mb=(1000, 2000), runtime=(10, 10)),
    params:
        **step(
            "variables.variables",
            sources=lambda a: a.sources,
            settings=lambda a: only(a.cohort, "undated_onset", "death_record"),
            tables=own_tables,
            withdrawals=inputs.withdrawals,
        ),
    shell:
        STEP


rule eligibility:
    """Keep those who meet the conditions, and then an unrelated set of them."""
    input:
        **needs(
            "eligibility",
            raw=lambda a: [*inputs.dictionary, a.unrelated and inputs.kinship],
            cohort=EVERYONE,
            values=variables_job,
            records=RECORDS,
            fields=lambda a: a.unrelated and fields_job(a, "e_score"),
            dosages=lambda a: a.unrelated and a.g_score and "dosages",
        ),
    output:
        out="derived/steps/eligibility/{key}/table.parquet",
        aggregates="derived/steps/eligibility/{key}/aggregates.zip",
    log:
        "logs/eligibility/{key}.log",
    group:
        "fit"
    conda:
        ENVIRONMENT
    threads: 2
    resources:
        **growing(mem_mb=(1000, 2000), runtime=(10, 10)),
    params:
        **step(
            "variables.eligibility",
            variables=lambda a: a.deciding_variables,
            include=lambda a: a.include,
            dictionary=inputs.dictionary,
            kinship=lambda a: (inputs.kinship, a.least_kinship) if a.unrelated else None,
            later=later_exclusions,
        ),
    shell:
        STEP
