# Analyses differ in which tables they have, and a rule's outputs are fixed, so there is one rule
# for each combination: tables, tables_2 and so on.
for number, (optional_parts, names) in enumerate(analyses_by_parts().items(), start=1):
    rule_name = f"tables_{number}" if number > 1 else "tables"

    rule:
        """Write the tables, with small counts masked."""
        name:
            rule_name
        input:
            aggregates="derived/{analysis}/aggregates.zip",
            guard=guard(rule_name),
        output:
            out=published("results/{analysis}/tables", table_files(optional_parts)),
            documents=published("results/{analysis}", DOCUMENTS),
        log:
            "logs/{analysis}/tables.log",
        wildcard_constraints:
            analysis="|".join(names),
        group:
            on_cluster("results")
        conda:
            ENVIRONMENT
        resources:
            mem_mb=scaled(1000),
            runtime=scaled(10),
        params:
            settings=lambda w: analysis(w).tables,
            about=lambda w: labels(study, w.analysis),
            job=job(rule_name),
        shell:
            "{params.job.python} -m frailbank.steps results.tables {params.job.file:q} {threads}"


# An analysis with exposures has more figures.
for with_exposures, rule_name in ((False, "figures"), (True, "figures_with_exposures")):
    names = [name for name in study.analyses if has_exposures(name) == with_exposures]
    if not names:
        continue

    rule:
        """Draw the figures."""
        name:
            rule_name
        input:
            aggregates="derived/{analysis}/aggregates.zip",
            guard=guard(rule_name),
        output:
            out=published("results/{analysis}/figures", figure_files(with_exposures)),
        log:
            "logs/{analysis}/figures.log",
        wildcard_constraints:
            analysis="|".join(names),
        group:
            on_cluster("results")
        conda:
            ENVIRONMENT
        resources:
            mem_mb=scaled(1000),
            runtime=scaled(10),
        params:
            settings=lambda w: analysis(w).figures,
            tables=lambda w: only(analysis(w).tables, "min_count"),
            about=lambda w: labels(study, w.analysis),
            job=job(rule_name),
        shell:
            "{params.job.python} -m frailbank.steps results.figures {params.job.file:q} {threads}"


rule report:
    """Write the page, and the record of what made these results."""
    input:
        aggregates="derived/{analysis}/aggregates.zip",
        figures=figures_in_report,
        files_read=user_files(files_read),
        guard=guard("report"),
    output:
        page=report("results/{analysis}/report.html", category="{analysis}"),
        config="results/{analysis}/config.yaml",
        provenance="results/{analysis}/provenance.json",
    log:
        "logs/{analysis}/report.log",
    group:
        on_cluster("results")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=scaled(1000),
        runtime=scaled(10),
    params:
        settings=lambda w: analysis(w).tables,
        about=lambda w: in_full(study, w.analysis),
        seeds=lambda w: seeds(study, w.analysis),
        folders=shared_folders,
        job=job("report"),
    shell:
        "{params.job.python} -m frailbank.steps results.report {params.job.file:q} {threads}"


rule sensitivity:
    """Set an analysis beside those that extend it."""
    input:
        aggregates=lambda w: expand("derived/{name}/aggregates.zip", name=families[w.analysis]),
        guard=guard("sensitivity"),
    output:
        out=published("results/sensitivity/{analysis}", SENSITIVITY_FILES),
    log:
        "logs/{analysis}/sensitivity.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        names=lambda w: families[w.analysis],
        settings=lambda w: analysis(w).figures,
        synthetic=study.is_synthetic,
        job=job("sensitivity"),
    shell:
        "{params.job.python} -m frailbank.steps results.sensitivity {params.job.file:q} {threads}"


rule tidy:
    """Delete shared work that nothing needs, and mark results that the config has dropped."""
    input:
        guard=guard("tidy"),
    output:
        done="derived/.tidy",
        notices=[
            path / OUT_OF_DATE for path in left_over(ROOT, study.analyses | study.scans, families)
        ],
    log:
        "logs/tidy.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        needed=lambda w: graph.folders(),
        job=job("tidy"),
    shell:
        "{params.job.python} -m frailbank.steps upkeep.tidy {params.job.file:q} {threads}"
