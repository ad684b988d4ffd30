# The order in which the steps' counts are published, and so the order of the participant flow.
# A step that counts everyone read must come before the first that excludes anyone.
AUDIT_ORDER = [
    *["ingest", "fields", "ingest_dates", "own_dates", "ingest_gp", "cohort_table"],
    *["birth_dates", "phenotype", "cohort", "variables", "eligibility"],
    *["dosages", "e_score", "g_score", "scores", "exposures", "pool", "sample"],
    *["scan_outcomes", "scan_columns", "scan_people", "scan_fits"],
]


rule sample:
    """Choose who is analysed, in which strata and on which covariates."""
    input:
        cohort=SCORED,
        values=values_of("variables"),
        dictionary=user_files(inputs.dictionary),
        life_table=user_files(lambda w: study.life_table(analysis(w))),
        incidence_table=user_files(lambda w: analysis(w).frailty.incidence_table),
        guard=guard("sample"),
    output:
        out="derived/steps/sample/{work}/sample.parquet",
        aggregates="derived/steps/sample/{work}/aggregates.zip",
    log:
        "logs/sample/{work}.log",
    group:
        on_cluster("fit")
    conda:
        ENVIRONMENT
    threads: 2
    resources:
        mem_mb=scaled(1000, per_million=2500),
        runtime=scaled(10),
    params:
        variables=lambda w: of_models(w).variables,
        include=lambda w: analysis(w).include,
        measured=lambda w: of_models(w).measured,
        entry=lambda w: analysis(w).needs.entry if analysis(w).phenotype else None,
        settings=lambda w: analysis(w).model,
        period=lambda w: inputs.life_table_period,
        incidence=lambda w: only(analysis(w).frailty, *Incidence.model_fields),
        job=job("sample"),
    shell:
        "{params.job.python} -m frailbank.steps models.sample {params.job.file:q} {threads}"


rule exposures:
    """Fit the exposures' Cox models, and tabulate their hazard ratios, tests and curves."""
    input:
        cohort=SCORED,
        values=values_of("variables", "exposures"),
        sample=shared("derived/steps/sample/{work}/sample.parquet"),
        dictionary=user_files(inputs.dictionary),
        guard=guard("exposures"),
    output:
        aggregates="derived/steps/exposures/{work}/aggregates.zip",
    log:
        "logs/exposures/{work}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=scaled(1000, per_million=4000),
        runtime=scaled(10, per_million=30),
    params:
        variables=lambda w: analysis(w).variables,
        in_conditions=lambda w: analysis(w).named_in_conditions,
        measured=lambda w: analysis(w).measured,
        entry=lambda w: analysis(w).needs.entry if analysis(w).phenotype else None,
        settings=lambda w: without(analysis(w).exposures, "impute", "cycles"),
        model=lambda w: analysis(w).model,
        job=job("exposures"),
    shell:
        "{params.job.python} -m frailbank.steps exposures.exposures {params.job.file:q} {threads}"


rule fit:
    """Fit one set of models to each stratum, of everyone or of the subsample."""
    input:
        sample=shared("derived/steps/sample/{work}/sample.parquet"),
        guard=guard("fit"),
    output:
        out="derived/steps/fit/{work}.{models}/fits.npz",
    log:
        "logs/fit/{work}.{models}.log",
    group:
        on_cluster("fit")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=scaled(1000, per_million=1000),
        runtime=scaled(10, per_million=20),
    params:
        subsample=subsample,
        settings=frailty_settings,
        since_onset=since_onset,
        transitions=lambda w: analysis(w).transitions,
        job=job("fit"),
    shell:
        "{params.job.python} -m frailbank.steps models.fit {params.job.file:q} {threads}"


rule bootstrap:
    """Refit one set of models for a range of bootstrap replicates, such as 1-50."""
    input:
        sample=shared("derived/steps/sample/{work}/sample.parquet"),
        fits=shared("derived/steps/fit/{work}.{models}/fits.npz"),
        guard=guard("bootstrap"),
    output:
        out="derived/steps/bootstrap/{work}.{models}.{replicates}/fits.npz",
    log:
        "logs/bootstrap/{work}.{models}.{replicates}.log",
    group:
        on_cluster("bootstrap")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=scaled(1000, per_million=1000),
        runtime=scaled(10, per_million=60),
    params:
        subsample=subsample,
        seed=lambda w: analysis(w).seed,
        job=job("bootstrap"),
    shell:
        "{params.job.python} -m frailbank.steps models.bootstrap {params.job.file:q} {threads}"


rule summarise:
    """Gather an analysis's fits and replicates into estimates, risks and checks."""
    input:
        cohort=SCORED,
        e_score=branch(
            lambda w: analysis(w).e_score,
            then=shared("derived/steps/e_score/{work}/score.parquet"),
        ),
        sample=shared("derived/steps/sample/{work}/sample.parquet"),
        fits=shared("derived/steps/fit/{work}.{models}/fits.npz", models=model_sets),
        shards=shared(
            "derived/steps/bootstrap/{work}.{models}.{replicates}/fits.npz",
            models=model_sets,
            replicates=replicate_ranges,
        ),
        exposures=branch(
            lambda w: analysis(w).exposures,
            then=shared("derived/steps/exposures/{work}/aggregates.zip"),
        ),
        imputed=branch(
            lambda w: analysis(w).imputations,
            then=shared("derived/steps/pool/{work}/aggregates.zip"),
        ),
        earlier=earlier_aggregates,
        truth=user_files(lambda w: truth_file(study, w.analysis)),
        guard=guard("summarise"),
    output:
        analysed="derived/{analysis}/cohort.parquet",
        saved_fit="derived/{analysis}/fit.npz",
        aggregates="derived/{analysis}/aggregates.zip",
        made_from="derived/{analysis}/steps.txt",
    log:
        "logs/{analysis}/summarise.log",
    group:
        on_cluster("results")
    conda:
        ENVIRONMENT
    threads: 2
    resources:
        mem_mb=scaled(1000, per_million=1500),
        runtime=scaled(10, per_million=20),
    params:
        settings=lambda w: analysis(w).summary,
        transitions=lambda w: analysis(w).transitions,
        cross_fitted=lambda w: {k: s.folds for k, s in analysis(w).scores.items() if s.cross_fit},
        folders=shared_folders,
        compared_in=lambda w: ROOT / "results/sensitivity" / study.lineages[w.analysis][0],
        job=job("summarise"),
    shell:
        "{params.job.python} -m frailbank.steps models.summarise {params.job.file:q} {threads}"
