rule sample:
    """Choose who is analysed, in which strata and on which covariates."""
    input:
        cohort=made(rules.scores.output.table, rules.cohort_table.output.table),
        raw=raw_files("sample"),
        changed=if_changed("sample"),
    output:
        table="derived/{analysis}/steps/sample.parquet",
        summary="derived/{analysis}/steps/sample.zip",
    log:
        "logs/{analysis}/sample.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(500, per_million=500),
        runtime=growing(10),
    params:
        recipe=recipe("sample"),
    shell:
        "step sample --recipe {params.recipe:q} --log {log:q}"
        " --cohort {input.cohort:q}"
        " --out {output.table:q} --out-summary {output.summary:q}"


rule subsample:
    """Keep everyone with an event, and a weighted sample of the censored."""
    input:
        sample=made(rules.sample.output.table),
        changed=if_changed("subsample"),
    output:
        table="derived/{analysis}/steps/subsample.parquet",
    log:
        "logs/{analysis}/subsample.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(500, per_million=500),
        runtime=growing(10),
    params:
        recipe=recipe("subsample"),
    shell:
        "step subsample --recipe {params.recipe:q} --log {log:q}"
        " --sample {input.sample:q}"
        " --out {output:q}"


rule cox:
    """Fit Cox I, II and III to each stratum."""
    input:
        sample=made(rules.sample.output.table),
        changed=if_changed("cox"),
    output:
        fits="derived/{analysis}/steps/fits/{model}.npz",
    log:
        "logs/{analysis}/{model}.log",
    wildcard_constraints:
        model="cox",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(1000, per_million=1000),
        runtime=growing(10, per_million=5),
    params:
        recipe=recipe("cox"),
    shell:
        "step cox --recipe {params.recipe:q} --log {log:q}"
        " --sample {input.sample:q}"
        " --out {output:q}"


rule frailty:
    """Fit the frailty model to each stratum, of everyone or of the subsample."""
    input:
        sample=fitted_sample,
        changed=if_changed("frailty"),
    output:
        fits="derived/{analysis}/steps/fits/{model}.npz",
    log:
        "logs/{analysis}/{model}.log",
    wildcard_constraints:
        model="frailty|frailty_subsample",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(1000, per_million=1000),
        runtime=growing(10, per_million=20),
    params:
        recipe=recipe("frailty"),
    shell:
        "step frailty --recipe {params.recipe:q} --log {log:q}"
        " --sample {input.sample:q}"
        " --out {output:q}"


rule bootstrap:
    """Refit one model under a range of the bootstrap's random weights."""
    input:
        sample=fitted_sample,
        fits=made_for_model(rules.cox.output.fits, rules.frailty.output.fits),
        changed=if_changed("bootstrap"),
    output:
        shard="derived/{analysis}/steps/bootstrap/{model}_{replicates}.npz",
    log:
        "logs/{analysis}/bootstrap/{model}_{replicates}.log",
    wildcard_constraints:
        replicates=r"\d+-\d+",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(1000, per_million=1000),
        runtime=growing(10, per_million=60),
    params:
        recipe=recipe("bootstrap"),
    shell:
        "step bootstrap --recipe {params.recipe:q} --log {log:q} --threads {threads}"
        " --sample {input.sample:q} --fits {input.fits:q}"
        " --out {output:q}"


rule summarise:
    """Gather the fits and their shards into estimates, risks and checks."""
    input:
        cohort=made(rules.scores.output.table, rules.cohort_table.output.table),
        sample=made(rules.sample.output.table),
        fits=made(rules.cox.output.fits, rules.frailty.output.fits),
        shards=made(rules.bootstrap.output.shard),
        accounts=made(
            rules.cohort_table.output.summary,
            rules.ingest.output.summary,
            rules.ingest_field.output.summary,
            rules.birth_dates.output.summary,
            rules.phenotype.output.summary,
            rules.cohort.output.summary,
            rules.dosages.output.summary,
            rules.e_score.output.summary,
            rules.g_score.output.summary,
            rules.scores.output.summary,
            rules.sample.output.summary,
        ),
        raw=raw_files("summarise"),
        changed=if_changed("summarise"),
    output:
        cohort="derived/{analysis}/cohort.parquet",
        fit="derived/{analysis}/fit.npz",
        summary="derived/{analysis}/summary.zip",
    log:
        "logs/{analysis}/summarise.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(1000, per_million=1500),
        runtime=growing(10, per_million=20),
    params:
        recipe=recipe("summarise"),
    shell:
        "step summarise --recipe {params.recipe:q} --log {log:q}"
        " --cohort {input.cohort:q} --sample {input.sample:q} --fits {input.fits:q}"
        " --shards {input.shards:q} --accounts {input.accounts:q}"
        " --out-cohort {output.cohort:q} --out-fit {output.fit:q}"
        " --out-summary {output.summary:q}"
