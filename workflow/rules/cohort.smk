rule birth_dates:
    """Recover birth dates, which UK Biobank gives only to the month."""
    input:
        records=rules.ingest.output.tables,
        changed=if_changed("birth_dates"),
    output:
        table="derived/records/births_{method}.parquet",
        summary="derived/records/births_{method}.zip",
    log:
        "logs/records/births_{method}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(500, per_million=500),
        runtime=growing(10),
    params:
        recipe=recipe("birth_dates"),
    shell:
        "step birth_dates --recipe {params.recipe:q} --log {log:q}"
        " --records {input.records:q}"
        " --out {output.table:q} --out-summary {output.summary:q}"


rule phenotype:
    """Find each case's first record under the analysis's definition."""
    input:
        records=rules.ingest.output.tables,
        births=made(rules.birth_dates.output.table),
        changed=if_changed("phenotype"),
    output:
        table="derived/{analysis}/steps/onsets.parquet",
        summary="derived/{analysis}/steps/onsets.zip",
    log:
        "logs/{analysis}/phenotype.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(500, per_million=1000),
        runtime=growing(10),
    params:
        recipe=recipe("phenotype"),
    shell:
        "step phenotype --recipe {params.recipe:q} --log {log:q}"
        " --records {input.records:q} --births {input.births:q}"
        " --out {output.table:q} --out-summary {output.summary:q}"


rule cohort:
    """Work out ages at entry, onset and exit, and count each exclusion."""
    input:
        records=rules.ingest.output.tables,
        births=made(rules.birth_dates.output.table),
        onsets=made(rules.phenotype.output.table),
        changed=if_changed("cohort"),
    output:
        table="derived/{analysis}/steps/follow_up.parquet",
        summary="derived/{analysis}/steps/follow_up.zip",
    log:
        "logs/{analysis}/cohort.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(500, per_million=1000),
        runtime=growing(10),
    params:
        recipe=recipe("cohort"),
    shell:
        "step cohort --recipe {params.recipe:q} --log {log:q}"
        " --records {input.records:q} --births {input.births:q} --onsets {input.onsets:q}"
        " --out {output.table:q} --out-summary {output.summary:q}"
