if study.synthetic:

    rule simulate:
        """Write a synthetic biobank, as raw files that take the path of real ones."""
        input:
            **needs("simulate", gated=False),
        output:
            out=biobank_files(SYNTHETIC, study.synthetic.study).paths(),
        log:
            "logs/simulate.log",
        conda:
            ENVIRONMENT
        threads: 2
        resources:
            **growing(mem_mb=(1000, 1000), runtime=(10, 10)),
        params:
            **step("synthetic.simulate", **dict(study.synthetic)),
        shell:
            STEP


rule ingest:
    """Read the exports into tidy tables. It knows no phenotype, so a new one never repeats it."""
    input:
        **needs("ingest", raw=[*inputs.records, *inputs.dictionary, inputs.withdrawals]),
    output:
        out=[f"derived/steps/ingest/{{key}}/{table}.parquet" for table in TABLES],
        aggregates="derived/steps/ingest/{key}/aggregates.zip",
    log:
        "logs/ingest/{key}.log",
    conda:
        ENVIRONMENT
    threads: 4
    resources:
        **growing(mem_mb=(2000, 2000), runtime=(60, 60)),
    params:
        **step(
            "records.ingest",
            files=inputs.records,
            dictionary=inputs.dictionary,
            withdrawals=inputs.withdrawals,
        ),
    shell:
        STEP


rule fields:
    """Read the fields of the variables, or of the E-score, that ingest did not foresee."""
    input:
        **needs("fields", raw=[*inputs.records, *inputs.dictionary, inputs.withdrawals]),
    output:
        out="derived/steps/fields/{key}/table.parquet",
        aggregates="derived/steps/fields/{key}/aggregates.zip",
    log:
        "logs/fields/{key}.log",
    conda:
        ENVIRONMENT
    resources:
        **growing(mem_mb=(2000, 500), runtime=(60, 60)),
    params:
        **step(
            "records.fields",
            files=inputs.records,
            dictionary=inputs.dictionary,
            slots=further_slots,
            withdrawals=inputs.withdrawals,
        ),
    shell:
        STEP


rule ingest_dates:
    """Read the fields that date an outcome, or entry."""
    input:
        **needs("ingest_dates", raw=[*inputs.records, *inputs.dictionary, inputs.withdrawals]),
    output:
        out="derived/steps/ingest_dates/{key}/table.parquet",
        aggregates="derived/steps/ingest_dates/{key}/aggregates.zip",
    log:
        "logs/ingest_dates/{key}.log",
    conda:
        ENVIRONMENT
    threads: 4
    resources:
        **growing(mem_mb=(2000, 500), runtime=(60, 60)),
    params:
        **step(
            "outcomes.ingest_dates",
            files=inputs.records,
            dictionary=inputs.dictionary,
            withdrawals=inputs.withdrawals,
        ),
    shell:
        STEP


rule own_dates:
    """Read the columns of the user's tables that date an outcome."""
    input:
        **needs("own_dates", raw=[*inputs.tables, inputs.withdrawals], records="ingest"),
    output:
        out="derived/steps/own_dates/{key}/table.parquet",
        aggregates="derived/steps/own_dates/{key}/aggregates.zip",
    log:
        "logs/own_dates/{key}.log",
    conda:
        ENVIRONMENT
    resources:
        **growing(mem_mb=(1000, 1000), runtime=(10, 0)),
    params:
        **step("outcomes.own_dates", tables=inputs.tables, withdrawals=inputs.withdrawals),
    shell:
        STEP


rule ingest_gp:
    """Read the GP records, once for all the phenotypes that use them."""
    input:
        **needs("ingest_gp", raw=[*inputs.records, inputs.withdrawals], records="ingest"),
    output:
        out=[f"derived/steps/ingest_gp/{{key}}/{name}.parquet" for name in ("events", "practices")],
        aggregates="derived/steps/ingest_gp/{key}/aggregates.zip",
    log:
        "logs/ingest_gp/{key}.log",
    conda:
        ENVIRONMENT
    threads: 2
    resources:
        **growing(mem_mb=(2000, 0), runtime=(60, 60)),
    params:
        **step("outcomes.ingest_gp", files=inputs.records, withdrawals=inputs.withdrawals),
    shell:
        STEP


rule cohort_table:
    """Read a ready cohort table, in place of raw records."""
    input:
        **needs("cohort_table", raw=[inputs.cohort_table, inputs.withdrawals]),
    output:
        out="derived/steps/cohort_table/{key}/table.parquet",
        aggregates="derived/steps/cohort_table/{key}/aggregates.zip",
    log:
        "logs/cohort_table/{key}.log",
    conda:
        ENVIRONMENT
    resources:
        **growing(mem_mb=(1000, 2000), runtime=(10, 5)),
    params:
        **step(
            "records.cohort_table",
            file=inputs.cohort_table,
            used=lambda a: a.cohort_columns and sorted(set(a.cohort_columns)),
            withdrawals=inputs.withdrawals,
        ),
    shell:
        STEP
