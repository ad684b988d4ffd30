# The simulation study. It uses nothing of the config, and runs only when asked for: `make study`.

from frailbank.simulate.simulation import settings as simulation

PAPER_TABLES = [f"table_{name}" for name in (2, 3, "s4", "s5", "biobank", "laws", "bands", "tests")]


rule simulation_shard:
    """Draw and analyse a few of one setting's cohorts."""
    input:
        guard=guard("simulation_shard", after_withdrawals=False),
    output:
        out="derived/simulation/{setting}/{start}.parquet",
    log:
        "logs/simulation/{setting}/{start}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=scaled(1000),
        runtime=scaled(30),
    params:
        job=job("simulation_shard"),
    shell:
        "{params.job.python} -m frailbank.steps simulation.simulation_shard {params.job.file:q} {threads}"


rule study:
    """Set the simulation's bias, spread and coverage beside the paper's."""
    input:
        shards=[f"derived/simulation/{s}/{start}.parquet" for s, start in simulation.shards()],
        guard=guard("study", after_withdrawals=False),
    output:
        out=[
            "results/simulation/performance.tsv",
            *expand("results/simulation/{name}{end}", name=PAPER_TABLES, end=PAPER_SUFFIXES),
        ],
    log:
        "logs/simulation/tables.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=job("study"),
    shell:
        "{params.job.python} -m frailbank.steps simulation.study {params.job.file:q} {threads}"
