# Everyone with a follow-up.
COHORT = branch(
    bool(inputs.records),
    then=shared("derived/steps/cohort/{work}/cohort.parquet"),
    otherwise=shared("derived/steps/cohort_table/{work}/cohort.parquet"),
)
# Those of them who are eligible.
ELIGIBLE = branch(
    lambda w: analysis(w).include or analysis(w).unrelated,
    then=shared("derived/steps/eligibility/{work}/cohort.parquet"),
    otherwise=COHORT,
)


rule variables:
    """Gather the variables' raw values from fields, the user's tables and medical history."""
    input:
        cohort=COHORT,
        records=RECORDS if inputs.records else [],
        fields=branch(
            lambda w: extra_fields(w, w.reader),
            then=shared("derived/steps/fields/{work}.{reader}/fields.parquet"),
        ),
        field_dates=shared(
            "derived/steps/ingest_dates/{work}.{name}/dates.parquet",
            name=lambda w: date_fields(histories(w)),
        ),
        column_dates=shared(
            "derived/steps/own_dates/{work}.{name}/dates.parquet",
            name=lambda w: date_columns(histories(w)),
        ),
        gp=branch(lambda w: uses_gp(histories(w)), then=GP_RECORDS),
        births=branch(histories, then=shared("derived/steps/birth_dates/{work}/births.parquet")),
        tables=branch(
            lambda w: analysis(w).read_by(w.reader).columns, then=user_files(inputs.tables)
        ),
        withdrawals=user_files(inputs.withdrawals),
        guard=guard("variables"),
    output:
        out="derived/steps/variables/{work}.{reader}/values.parquet",
        aggregates="derived/steps/variables/{work}.{reader}/aggregates.zip",
    log:
        "logs/variables/{work}.{reader}.log",
    group:
        on_cluster("fit")
    conda:
        ENVIRONMENT
    threads: 2
    resources:
        mem_mb=scaled(1000, per_million=2000),
        runtime=scaled(10, per_million=10),
    params:
        sources=lambda w: analysis(w).read_by(w.reader).sources,
        settings=lambda w: only(analysis(w).cohort, "undated_onset", "death_record"),
        job=job("variables"),
    shell:
        "{params.job.python} -m frailbank.steps variables.variables {params.job.file:q} {threads}"


rule eligibility:
    """Keep those who meet the conditions, and then an unrelated set of them."""
    input:
        cohort=COHORT,
        values=values_of("variables"),
        dictionary=user_files(inputs.dictionary),
        # The rest serve to choose between relatives.
        kinship=branch(lambda w: analysis(w).unrelated, then=user_files(inputs.kinship)),
        records=RECORDS if inputs.records else [],
        fields=branch(
            lambda w: analysis(w).unrelated and extra_fields(w, "e_score"),
            then=shared("derived/steps/fields/{work}.{reader}/fields.parquet", reader=["e_score"]),
        ),
        dosages=branch(
            lambda w: analysis(w).unrelated and analysis(w).g_score,
            then=shared("derived/steps/dosages/{work}/dosages.parquet"),
        ),
        guard=guard("eligibility"),
    output:
        out="derived/steps/eligibility/{work}/cohort.parquet",
        aggregates="derived/steps/eligibility/{work}/aggregates.zip",
    log:
        "logs/eligibility/{work}.log",
    group:
        on_cluster("fit")
    conda:
        ENVIRONMENT
    threads: 2
    resources:
        mem_mb=scaled(1000, per_million=2000),
        runtime=scaled(10, per_million=10),
    params:
        variables=lambda w: of_models(w).deciding_variables,
        include=lambda w: analysis(w).include,
        least_kinship=lambda w: analysis(w).least_kinship or None,
        later=later_exclusions,
        job=job("eligibility"),
    shell:
        "{params.job.python} -m frailbank.steps variables.eligibility {params.job.file:q} {threads}"
