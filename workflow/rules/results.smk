# The tables depend on the scores that an analysis has, so each kind of analysis has a rule.
for number, (kind, names) in enumerate(by_kind().items(), start=1):

    rule:
        """Write the tables, with small counts masked."""
        name:
            f"tables_{number}" if number > 1 else "tables"
        input:
            **needs("tables"),
            aggregates=rules.summarise.output.aggregates,
        output:
            out=published("results/{analysis}/tables", table_files(kind)),
        log:
            "logs/{analysis}/tables.log",
        wildcard_constraints:
            analysis="|".join(names),
        group:
            "results"
        conda:
            ENVIRONMENT
        resources:
            **growing(mem_mb=(1000, 0), runtime=(10, 0)),
        params:
            **step("results.tables", settings=lambda a: a.tables, about=labels),
        shell:
            STEP


rule figures:
    """Draw the figures."""
    input:
        **needs("figures"),
        aggregates=rules.summarise.output.aggregates,
    output:
        out=published("results/{analysis}/figures", FIGURE_FILES),
    log:
        "logs/{analysis}/figures.log",
    group:
        "results"
    conda:
        ENVIRONMENT
    threads: 2
    resources:
        **growing(mem_mb=(1000, 0), runtime=(10, 0)),
    params:
        **step(
            "results.figures",
            settings=lambda a: a.figures,
            tables=lambda a: only(a.tables, "min_count"),
            about=labels,
        ),
    shell:
        STEP


rule report:
    """Write the page, and the record of what made these results."""
    input:
        **needs(
            "report",
            raw=lambda name: [*wiring.raw(wiring.upstream(name)), truth_file(study, name)],
        ),
        aggregates=rules.summarise.output.aggregates,
        figures=rules.figures.output.out,
    output:
        page=report("results/{analysis}/report.html", category="{analysis}"),
        config="results/{analysis}/config.yaml",
        provenance="results/{analysis}/provenance.json",
    log:
        "logs/{analysis}/report.log",
    group:
        "results"
    conda:
        ENVIRONMENT
    resources:
        **growing(mem_mb=(1000, 0), runtime=(10, 0)),
    params:
        **step("results.report", settings=lambda a: a.tables, about=in_full, seeds=seeds),
    shell:
        STEP


rule sensitivity:
    """Set an analysis beside those that extend it."""
    input:
        **needs("sensitivity"),
        aggregates=lambda w: expand(
            rules.summarise.output.aggregates, analysis=families[w.analysis]
        ),
    output:
        out=published("results/sensitivity/{analysis}", SENSITIVITY_FILES),
    log:
        "logs/{analysis}/sensitivity.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **step(
            "results.sensitivity",
            names=lambda name: families[name],
            settings=lambda a: a.figures,
            synthetic=study.is_synthetic,
        ),
    shell:
        STEP
