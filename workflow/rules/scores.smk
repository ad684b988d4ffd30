# The eligible, with their scores.
SCORED = branch(
    lambda w: analysis(w).scores,
    then=shared("derived/steps/scores/{work}/cohort.parquet"),
    otherwise=ELIGIBLE,
)


rule dosages:
    """Read the dosages of one list of variants, with their alleles matched."""
    input:
        files=user_files(inputs.genotypes),
        indexes=user_files([p for p in inputs.genotype_files() if p not in inputs.genotypes]),
        samples=user_files(inputs.genotype_samples),
        variants=user_files(lambda w: analysis(w).g_score.variants_file),
        withdrawals=user_files(inputs.withdrawals),
        guard=guard("dosages"),
    output:
        out="derived/steps/dosages/{work}/dosages.parquet",
        aggregates="derived/steps/dosages/{work}/aggregates.zip",
    log:
        "logs/dosages/{work}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=scaled(1000, per_million=1000),
        runtime=scaled(30, per_million=30),
    params:
        settings=lambda w: analysis(w).g_score.matching,
        job=job("dosages"),
    shell:
        "{params.job.python} -m frailbank.steps genotypes.dosages {params.job.file:q} {threads}"


rule e_score:
    """Fit the environmental score's weights, and score everyone."""
    input:
        cohort=ELIGIBLE,
        records=RECORDS,
        fields=branch(
            lambda w: extra_fields(w, "e_score"),
            then=shared("derived/steps/fields/{work}.{reader}/fields.parquet", reader=["e_score"]),
        ),
        dictionary=user_files(inputs.dictionary),
        guard=guard("e_score"),
    output:
        out="derived/steps/e_score/{work}/score.parquet",
        aggregates="derived/steps/e_score/{work}/aggregates.zip",
    log:
        "logs/e_score/{work}.log",
    group:
        on_cluster("fit")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=scaled(1000, per_million=2000),
        runtime=scaled(10, per_million=10),
    params:
        settings=lambda w: analysis(w).e_score,
        seed=lambda w: analysis(w).seed,
        job=job("e_score"),
    shell:
        "{params.job.python} -m frailbank.steps scores.e_score {params.job.file:q} {threads}"


rule g_score:
    """Fit the genetic score's weights, and score everyone."""
    input:
        cohort=ELIGIBLE,
        dosages=shared("derived/steps/dosages/{work}/dosages.parquet"),
        variants=user_files(lambda w: analysis(w).g_score.variants_file),
        guard=guard("g_score"),
    output:
        out="derived/steps/g_score/{work}/score.parquet",
        aggregates="derived/steps/g_score/{work}/aggregates.zip",
    log:
        "logs/g_score/{work}.log",
    group:
        on_cluster("fit")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=scaled(1000, per_million=2500),
        runtime=scaled(10, per_million=20),
    params:
        settings=lambda w: only(analysis(w).g_score, *GScoreSettings.model_fields),
        seed=lambda w: analysis(w).seed,
        job=job("g_score"),
    shell:
        "{params.job.python} -m frailbank.steps scores.g_score {params.job.file:q} {threads}"


rule scores:
    """Join the scores to the cohort, transformed within each sex."""
    input:
        cohort=ELIGIBLE,
        g_score=branch(
            lambda w: analysis(w).g_score,
            then=shared("derived/steps/g_score/{work}/score.parquet"),
        ),
        e_score=branch(
            lambda w: analysis(w).e_score,
            then=shared("derived/steps/e_score/{work}/score.parquet"),
        ),
        guard=guard("scores"),
    output:
        out="derived/steps/scores/{work}/cohort.parquet",
        aggregates="derived/steps/scores/{work}/aggregates.zip",
    log:
        "logs/scores/{work}.log",
    group:
        on_cluster("fit")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=scaled(500, per_million=500),
        runtime=scaled(10),
    params:
        job=job("scores"),
    shell:
        "{params.job.python} -m frailbank.steps scores.scores {params.job.file:q} {threads}"
