rule dosages:
    """Read the dosages of one list of variants, with their alleles matched."""
    input:
        **needs(
            "dosages", raw=lambda a: [*inputs.genotype_files(), variants(a), inputs.withdrawals]
        ),
    output:
        out="derived/steps/dosages/{key}/table.parquet",
        aggregates="derived/steps/dosages/{key}/aggregates.zip",
    log:
        "logs/dosages/{key}.log",
    conda:
        ENVIRONMENT
    resources:
        **growing(mem_mb=(1000, 1000), runtime=(30, 30)),
    params:
        **step(
            "genotypes.dosages",
            files=inputs.genotypes,
            samples=inputs.genotype_samples,
            variants=variants,
            settings=lambda a: a.g_score.matching,
            withdrawals=inputs.withdrawals,
        ),
    shell:
        STEP


rule e_score:
    """Fit the environmental score's weights, and score everyone."""
    input:
        **needs(
            "e_score",
            raw=list(inputs.dictionary),
            cohort=eligible,
            records="ingest",
            fields=lambda a: fields_job(a, "e_score"),
        ),
    output:
        out="derived/steps/e_score/{key}/table.parquet",
        aggregates="derived/steps/e_score/{key}/aggregates.zip",
    log:
        "logs/e_score/{key}.log",
    group:
        "fit"
    conda:
        ENVIRONMENT
    resources:
        **growing(mem_mb=(1000, 2000), runtime=(10, 10)),
    params:
        **step(
            "scores.e_score",
            dictionary=inputs.dictionary,
            settings=lambda a: a.e_score,
            seed=lambda a: a.seed,
        ),
    shell:
        STEP


rule g_score:
    """Fit the genetic score's weights, and score everyone."""
    input:
        **needs("g_score", raw=variants, cohort=eligible, dosages="dosages"),
    output:
        out="derived/steps/g_score/{key}/table.parquet",
        aggregates="derived/steps/g_score/{key}/aggregates.zip",
    log:
        "logs/g_score/{key}.log",
    group:
        "fit"
    conda:
        ENVIRONMENT
    resources:
        **growing(mem_mb=(1000, 2500), runtime=(10, 20)),
    params:
        **step(
            "scores.g_score",
            variants=variants,
            settings=lambda a: only(a.g_score, *GScoreSettings.model_fields),
            seed=lambda a: a.seed,
        ),
    shell:
        STEP


rule scores:
    """Join the scores to the cohort, transformed within each sex."""
    input:
        **needs(
            "scores",
            cohort=eligible,
            g_score=lambda a: a.g_score and "g_score",
            e_score=lambda a: a.e_score and "e_score",
        ),
    output:
        out="derived/steps/scores/{key}/table.parquet",
        aggregates="derived/steps/scores/{key}/aggregates.zip",
    log:
        "logs/scores/{key}.log",
    group:
        "fit"
    conda:
        ENVIRONMENT
    resources:
        **growing(mem_mb=(500, 500), runtime=(10, 0)),
    params:
        **step("scores.scores"),
    shell:
        STEP
