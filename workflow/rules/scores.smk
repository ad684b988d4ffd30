rule e_score:
    """Fit the environmental score's weights, and score everyone."""
    input:
        cohort=made(rules.cohort.output.table),
        records=rules.ingest.output.tables,
        fields=made(rules.ingest_field.output.table),
        changed=if_changed("e_score"),
    output:
        table="derived/{analysis}/steps/e_score.parquet",
        summary="derived/{analysis}/steps/e_score.zip",
    log:
        "logs/{analysis}/e_score.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(1000, per_million=2000),
        runtime=growing(10, per_million=10),
    params:
        recipe=recipe("e_score"),
    shell:
        "step e_score --recipe {params.recipe:q} --log {log:q}"
        " --cohort {input.cohort:q} --records {input.records:q} --fields {input.fields:q}"
        " --out {output.table:q} --out-summary {output.summary:q}"


rule g_score:
    """Fit the genetic score's weights, and score everyone."""
    input:
        cohort=made(rules.cohort.output.table),
        dosages=made(rules.dosages.output.table),
        raw=raw_files("g_score"),
        changed=if_changed("g_score"),
    output:
        table="derived/{analysis}/steps/g_score.parquet",
        summary="derived/{analysis}/steps/g_score.zip",
    log:
        "logs/{analysis}/g_score.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(1000, per_million=2500),
        runtime=growing(10, per_million=20),
    params:
        recipe=recipe("g_score"),
    shell:
        "step g_score --recipe {params.recipe:q} --log {log:q}"
        " --cohort {input.cohort:q} --dosages {input.dosages:q}"
        " --out {output.table:q} --out-summary {output.summary:q}"


rule scores:
    """Join the scores to the cohort, transformed within each sex."""
    input:
        cohort=made(rules.cohort.output.table),
        g_score=made(rules.g_score.output.table),
        e_score=made(rules.e_score.output.table),
        changed=if_changed("scores"),
    output:
        table="derived/{analysis}/steps/scored.parquet",
        summary="derived/{analysis}/steps/scored.zip",
    log:
        "logs/{analysis}/scores.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(500, per_million=500),
        runtime=growing(10),
    params:
        recipe=recipe("scores"),
    shell:
        "step scores --recipe {params.recipe:q} --log {log:q}"
        " --cohort {input.cohort:q} --g_score {input.g_score:q} --e_score {input.e_score:q}"
        " --out {output.table:q} --out-summary {output.summary:q}"
