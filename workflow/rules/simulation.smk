# The simulation study. It uses nothing of the config, and runs only when asked for: `make study`.

from frailbank.simulate.simulation import settings as simulation

PAPER_TABLES = [f"table_{name}" for name in (2, 3, "s4", "s5", "biobank", "laws", "bands", "tests")]


rule simulation_shard:
    """Draw and analyse a few of one setting's cohorts."""
    input:
        **needs("simulation_shard", gated=False),
    output:
        out="derived/simulation/{setting}/{start}.parquet",
    log:
        "logs/simulation/{setting}/{start}.log",
    conda:
        ENVIRONMENT
    resources:
        **growing(mem_mb=(1000, 0), runtime=(30, 0)),
    params:
        **step("simulation.simulation_shard"),
    shell:
        STEP


rule study:
    """Set the simulation's bias, spread and coverage beside the paper's."""
    input:
        **needs("study", gated=False),
        shards=[f"derived/simulation/{s}/{start}.parquet" for s, start in simulation.shards()],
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
        **step("simulation.study"),
    shell:
        STEP
