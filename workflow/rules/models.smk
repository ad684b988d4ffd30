rule sample:
    """Choose who is analysed, in which strata and on which covariates."""
    input:
        **needs(
            "sample",
            raw=lambda a: [study.life_table(a), a.frailty.incidence_table, *inputs.dictionary],
            cohort=scored,
            values=variables_job,
        ),
    output:
        out="derived/steps/sample/{key}/table.parquet",
        aggregates="derived/steps/sample/{key}/aggregates.zip",
    log:
        "logs/sample/{key}.log",
    group:
        "fit"
    conda:
        ENVIRONMENT
    threads: 2
    resources:
        **growing(mem_mb=(1000, 2500), runtime=(10, 0)),
    params:
        **step(
            "models.sample",
            variables=lambda a: a.variables,
            include=lambda a: a.include,
            measured=lambda a: a.measured,
            entry=lambda a: a.needs.entry if a.phenotype else None,
            dictionary=inputs.dictionary,
            settings=lambda a: a.model,
            life_table=lambda a: study.life_table(a),
            period=inputs.life_table_period,
            incidence=lambda a: only(a.frailty, *Incidence.model_fields),
        ),
    shell:
        STEP


rule fit:
    """Fit one set of models to each stratum, of everyone or of the subsample."""
    input:
        **needs("fit", sample="sample"),
    output:
        out="derived/steps/fit/{key}/fits.npz",
    log:
        "logs/fit/{key}.log",
    group:
        "fit"
    conda:
        ENVIRONMENT
    resources:
        **growing(mem_mb=(1000, 1000), runtime=(10, 20)),
    params:
        **step(
            "models.fit",
            subsample=subsample,
            settings=lambda a, models: (
                only(a.frailty, *FrailtySettings.model_fields)
                if jobs(True)[models][0].has_frailty
                else None
            ),
            since_onset=lambda a, models: (
                a.model.since_onset if any(m.banded for m in jobs(True)[models]) else None
            ),
        ),
    shell:
        STEP


rule bootstrap:
    """Refit one set of models under a range of the bootstrap's random weights."""
    input:
        **needs("bootstrap", sample="sample", fits=lambda models: ("fit", {"models": models})),
    output:
        out="derived/steps/bootstrap/{key}/fits.npz",
    log:
        "logs/bootstrap/{key}.log",
    group:
        "bootstrap"
    conda:
        ENVIRONMENT
    resources:
        **growing(mem_mb=(1000, 1000), runtime=(10, 60)),
    params:
        **step("models.bootstrap", subsample=subsample, seed=lambda a: a.seed),
    shell:
        STEP


rule summarise:
    """Gather the fits and their shards into estimates, risks and checks."""
    input:
        **needs(
            "summarise",
            raw=truth_file,
            cohort=scored,
            e_score=lambda a: a.e_score and "e_score",
            sample="sample",
            fits=fits,
            shards=shards,
        ),
        earlier=lambda w: wiring.outputs(wiring.upstream(w.analysis), "aggregates"),
    output:
        analysed="derived/{analysis}/cohort.parquet",
        saved_fit="derived/{analysis}/fit.npz",
        aggregates="derived/{analysis}/aggregates.zip",
        made_from="derived/{analysis}/steps.txt",
    log:
        "logs/{analysis}/summarise.log",
    group:
        "results"
    conda:
        ENVIRONMENT
    threads: 2
    resources:
        **growing(mem_mb=(1000, 1500), runtime=(10, 20)),
    params:
        **step(
            "models.summarise",
            settings=lambda a: a.summary,
            cross_fitted=lambda a: {k: s.folds for k, s in a.scores.items() if s.cross_fit},
            truth=truth_file,
            folders=folders,
            compared_in=lambda name: ROOT / "results/sensitivity" / study.lineages[name][0],
        ),
    shell:
        STEP
