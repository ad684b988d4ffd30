rule impute:
    """Make a range of imputations, such as 1-5, and fit the exposures' models to each."""
    input:
        cohort=SCORED,
        values=values_of("variables", "exposures"),
        dictionary=user_files(inputs.dictionary),
        guard=guard("impute"),
    output:
        out="derived/steps/impute/{work}.{imputations}/fits.json",
    log:
        "logs/impute/{work}.{imputations}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=scaled(1000, per_million=6000),
        runtime=scaled(10, per_million=120),
    params:
        variables=lambda w: analysis(w).variables,
        settings=lambda w: without(analysis(w).exposures, "impute"),
        model=lambda w: analysis(w).model,
        seed=lambda w: analysis(w).seed,
        job=job("impute"),
    shell:
        "{params.job.python} -m frailbank.steps imputation.impute {params.job.file:q} {threads}"


rule pool:
    """Pool the imputations' fits into the exposures' tables, and describe what was missing."""
    input:
        cohort=SCORED,
        values=values_of("variables", "exposures"),
        dictionary=user_files(inputs.dictionary),
        fits=shared(
            "derived/steps/impute/{work}.{imputations}/fits.json", imputations=imputation_ranges
        ),
        guard=guard("pool"),
    output:
        aggregates="derived/steps/pool/{work}/aggregates.zip",
    log:
        "logs/pool/{work}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=scaled(1000, per_million=4000),
        runtime=scaled(10, per_million=10),
    params:
        variables=lambda w: analysis(w).variables,
        settings=lambda w: analysis(w).exposures,
        model=lambda w: analysis(w).model,
        job=job("pool"),
    shell:
        "{params.job.python} -m frailbank.steps imputation.pool {params.job.file:q} {threads}"


for file_format, names in EXPORTS.items():
    rule_name = f"export_{file_format}"

    rule:
        """Write everyone eligible, with their gaps, for R or Stata."""
        name:
            rule_name
        input:
            cohort=SCORED,
            values=values_of("variables", "exposures"),
            dictionary=user_files(inputs.dictionary),
            guard=guard(rule_name),
        output:
            out=[f"derived/{{analysis}}/{name}" for name in names],
        log:
            f"logs/{{analysis}}/{rule_name}.log",
        conda:
            ENVIRONMENT
        resources:
            mem_mb=scaled(1000, per_million=4000),
            runtime=scaled(10, per_million=10),
        params:
            variables=lambda w: analysis(w).variables,
            exposures=lambda w: without(analysis(w).exposures, "impute", "cycles"),
            model=lambda w: analysis(w).model,
            transitions=lambda w: analysis(w).transitions,
            job=job(rule_name),
        shell:
            "{params.job.python} -m frailbank.steps export.export {params.job.file:q} {threads}"
