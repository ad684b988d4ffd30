# The simulation study. It reads no config, and runs only when asked for: `make study`.

from frailbank.simulate.simulation.settings import shards


rule study_shard:
    """Draw and analyse a few of one setting's cohorts."""
    output:
        "derived/simulation/{setting}/{start}.parquet",
    log:
        "logs/simulation/{setting}/{start}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(1000),
        runtime=growing(30),
    params:
        code=code_hash("study_shard"),
    shell:
        "step study_shard --log {log:q} --setting {wildcards.setting} --start {wildcards.start}"
        " --out {output:q}"


rule study:
    """Set the study's bias, spread and coverage beside the paper's."""
    input:
        [f"derived/simulation/{setting}/{start}.parquet" for setting, start in shards()],
    output:
        "results/simulation/performance.tsv",
    log:
        "logs/simulation/tables.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=code_hash("study_tables"),
    shell:
        "step study_tables --log {log:q} --shards {input:q} --out {output:q}"
