rule dosages:
    """Read the dosages of one list of variants, with their alleles matched."""
    input:
        raw=raw_files("dosages"),
        changed=if_changed("dosages"),
    output:
        table="derived/dosages/{panel}.parquet",
        summary="derived/dosages/{panel}.zip",
    log:
        "logs/dosages/{panel}.log",
    wildcard_constraints:
        panel="[0-9a-f]+",
    conda:
        ENVIRONMENT
    threads: 2
    resources:
        mem_mb=growing(1000, per_million=1000),
        runtime=growing(30, per_million=30),
    params:
        recipe=recipe("dosages"),
    shell:
        "step dosages --recipe {params.recipe:q} --log {log:q} --threads {threads}"
        " --out {output.table:q} --out-summary {output.summary:q}"
