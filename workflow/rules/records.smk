# The tidy tables that `ingest` writes, which many rules read.
RECORDS = shared("derived/steps/ingest/{work}/{table}.parquet", table=TABLES)
# Those that `ingest_gp` writes.
GP_RECORDS = shared("derived/steps/ingest_gp/{work}/{table}.parquet", table=["events", "practices"])


if study.synthetic:

    rule simulate:
        """Write a synthetic biobank, as raw files that are then read like real ones."""
        input:
            guard=guard("simulate", after_withdrawals=False),
        output:
            out=study.synthetic.files().paths(),
        log:
            "logs/simulate.log",
        conda:
            ENVIRONMENT
        threads: 2
        resources:
            mem_mb=scaled(1000, per_million=1000),
            runtime=scaled(10, per_million=10),
        params:
            settings=study.synthetic,
            job=job("simulate"),
        shell:
            "{params.job.python} -m frailbank.steps synthetic.simulate {params.job.file:q} {threads}"


rule ingest:
    """Read the exports into tidy tables. It knows no phenotype, so a new one never repeats it."""
    input:
        files=user_files(inputs.records),
        dictionary=user_files(inputs.dictionary),
        withdrawals=user_files(inputs.withdrawals),
        guard=guard("ingest"),
    output:
        out=expand("derived/steps/ingest/{{work}}/{table}.parquet", table=TABLES),
        aggregates="derived/steps/ingest/{work}/aggregates.zip",
    log:
        "logs/ingest/{work}.log",
    conda:
        ENVIRONMENT
    threads: 4
    resources:
        mem_mb=scaled(2000, per_million=2000),
        runtime=scaled(60, per_million=60),
    params:
        job=job("ingest"),
    shell:
        "{params.job.python} -m frailbank.steps records.ingest {params.job.file:q} {threads}"


rule fields:
    """Read the fields that one reader needs, and ingest did not read."""
    input:
        files=user_files(inputs.records),
        dictionary=user_files(inputs.dictionary),
        withdrawals=user_files(inputs.withdrawals),
        guard=guard("fields"),
    output:
        out="derived/steps/fields/{work}.{reader}/fields.parquet",
        aggregates="derived/steps/fields/{work}.{reader}/aggregates.zip",
    log:
        "logs/fields/{work}.{reader}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=scaled(2000, per_million=500),
        runtime=scaled(60, per_million=60),
    params:
        slots=lambda w: extra_fields(w, w.reader),
        job=job("fields"),
    shell:
        "{params.job.python} -m frailbank.steps records.fields {params.job.file:q} {threads}"


rule ingest_dates:
    """Read the fields that date one phenotype, or entry."""
    input:
        files=user_files(inputs.records),
        dictionary=user_files(inputs.dictionary),
        withdrawals=user_files(inputs.withdrawals),
        guard=guard("ingest_dates"),
    output:
        out="derived/steps/ingest_dates/{work}.{name}/dates.parquet",
        aggregates="derived/steps/ingest_dates/{work}.{name}/aggregates.zip",
    log:
        "logs/ingest_dates/{work}.{name}.log",
    conda:
        ENVIRONMENT
    threads: 4
    resources:
        mem_mb=scaled(2000, per_million=500),
        runtime=scaled(60, per_million=60),
    params:
        fields=lambda w: date_fields(every_phenotype(w), analysis(w).cohort.entry_field)[w.name],
        job=job("ingest_dates"),
    shell:
        "{params.job.python} -m frailbank.steps outcomes.ingest_dates {params.job.file:q} {threads}"


rule own_dates:
    """Read the columns of the user's tables that date one phenotype."""
    input:
        tables=user_files(inputs.tables),
        withdrawals=user_files(inputs.withdrawals),
        records=RECORDS,
        guard=guard("own_dates"),
    output:
        out="derived/steps/own_dates/{work}.{name}/dates.parquet",
        aggregates="derived/steps/own_dates/{work}.{name}/aggregates.zip",
    log:
        "logs/own_dates/{work}.{name}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=scaled(1000, per_million=1000),
        runtime=scaled(10),
    params:
        columns=lambda w: date_columns(every_phenotype(w))[w.name],
        job=job("own_dates"),
    shell:
        "{params.job.python} -m frailbank.steps outcomes.own_dates {params.job.file:q} {threads}"


rule ingest_gp:
    """Read the GP records, once for all the phenotypes that use them."""
    input:
        files=user_files(inputs.records),
        withdrawals=user_files(inputs.withdrawals),
        records=RECORDS,
        guard=guard("ingest_gp"),
    output:
        out=[
            "derived/steps/ingest_gp/{work}/events.parquet",
            "derived/steps/ingest_gp/{work}/practices.parquet",
        ],
        aggregates="derived/steps/ingest_gp/{work}/aggregates.zip",
    log:
        "logs/ingest_gp/{work}.log",
    conda:
        ENVIRONMENT
    threads: 2
    resources:
        mem_mb=scaled(2000),
        runtime=scaled(60, per_million=60),
    params:
        job=job("ingest_gp"),
    shell:
        "{params.job.python} -m frailbank.steps outcomes.ingest_gp {params.job.file:q} {threads}"


rule cohort_table:
    """Read a ready cohort table, in place of raw records."""
    input:
        file=user_files(inputs.cohort_table),
        withdrawals=user_files(inputs.withdrawals),
        guard=guard("cohort_table"),
    output:
        out="derived/steps/cohort_table/{work}/cohort.parquet",
        aggregates="derived/steps/cohort_table/{work}/aggregates.zip",
    log:
        "logs/cohort_table/{work}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=scaled(1000, per_million=2000),
        runtime=scaled(10, per_million=5),
    params:
        used=lambda w: of_models(w).cohort_columns and sorted(set(of_models(w).cohort_columns)),
        job=job("cohort_table"),
    shell:
        "{params.job.python} -m frailbank.steps records.cohort_table {params.job.file:q} {threads}"
