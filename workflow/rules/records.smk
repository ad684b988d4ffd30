rule ingest:
    """Read the exports into tidy tables. It knows no phenotype, so a new one never repeats it."""
    input:
        raw=raw_files("ingest"),
        changed=if_changed("ingest"),
    output:
        tables=expand("derived/records/{table}.parquet", table=TABLES),
        summary="derived/records/ingest.zip",
    log:
        "logs/records/ingest.log",
    conda:
        ENVIRONMENT
    threads: 4
    resources:
        mem_mb=growing(2000, per_million=2000),
        runtime=growing(60, per_million=60),
    params:
        recipe=recipe("ingest"),
    shell:
        "step ingest --recipe {params.recipe:q} --log {log:q} --threads {threads}"
        " --out {output.tables:q} --out-summary {output.summary:q}"


rule ingest_field:
    """Read one further risk factor, for an E-score term that ingest did not foresee."""
    input:
        raw=raw_files("ingest_field"),
        changed=if_changed("ingest_field"),
    output:
        table="derived/records/field_{field}.parquet",
        summary="derived/records/field_{field}.zip",
    log:
        "logs/records/field_{field}.log",
    wildcard_constraints:
        field=r"\d+",
    conda:
        ENVIRONMENT
    threads: 4
    resources:
        mem_mb=growing(2000, per_million=500),
        runtime=growing(60, per_million=60),
    params:
        recipe=recipe("ingest_field"),
    shell:
        "step ingest_field --recipe {params.recipe:q} --log {log:q} --threads {threads}"
        " --out {output.table:q} --out-summary {output.summary:q}"


rule cohort_table:
    """Read a ready cohort table, in place of raw records."""
    input:
        raw=raw_files("cohort_table"),
        changed=if_changed("cohort_table"),
    output:
        table="derived/records/cohort_table.parquet",
        summary="derived/records/cohort_table.zip",
    log:
        "logs/records/cohort_table.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(1000, per_million=2000),
        runtime=growing(10, per_million=5),
    params:
        recipe=recipe("cohort_table"),
    shell:
        "step cohort_table --recipe {params.recipe:q} --log {log:q}"
        " --out {output.table:q} --out-summary {output.summary:q}"
