rule tables:
    """Write the tables, with small counts masked. There are more than are named here."""
    input:
        summary=rules.summarise.output.summary,
        changed=if_changed("tables"),
    output:
        coefficients=report("results/{analysis}/tables/coefficients.tsv", category="{analysis}"),
        hazards=report("results/{analysis}/tables/baseline_hazards.tsv", category="{analysis}"),
    log:
        "logs/{analysis}/tables.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(1000),
        runtime=growing(10),
    params:
        recipe=recipe("tables"),
    shell:
        "step tables --recipe {params.recipe:q} --log {log:q}"
        " --summary {input.summary:q}"
        " --out {output:q}"


rule figures:
    """Draw the figures. There are more than are named here."""
    input:
        summary=rules.summarise.output.summary,
        changed=if_changed("figures"),
    output:
        pdf="results/{analysis}/figures/hazards.pdf",
        png=report("results/{analysis}/figures/hazards.png", category="{analysis}"),
    log:
        "logs/{analysis}/figures.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(1000),
        runtime=growing(10),
    params:
        recipe=recipe("figures"),
    shell:
        "step figures --recipe {params.recipe:q} --log {log:q}"
        " --summary {input.summary:q}"
        " --out {output:q}"


rule report:
    """Write the page, and the record of what made these results."""
    input:
        summary=rules.summarise.output.summary,
        changed=if_changed("report"),
    output:
        page=report("results/{analysis}/report.html", category="{analysis}"),
        config="results/{analysis}/config.yaml",
        provenance="results/{analysis}/provenance.json",
    log:
        "logs/{analysis}/report.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(1000),
        runtime=growing(10),
    params:
        recipe=recipe("report"),
    shell:
        "step report --recipe {params.recipe:q} --log {log:q}"
        " --summary {input.summary:q}"
        " --out-page {output.page:q} --out-config {output.config:q}"
        " --out-provenance {output.provenance:q}"


rule sensitivity:
    """Set an analysis beside those that extend it."""
    input:
        summaries=lambda wildcards: expand(
            rules.summarise.output.summary, analysis=plan.families[wildcards.family]
        ),
        changed=if_changed("sensitivity"),
    output:
        table=report("results/sensitivity/{family}/sensitivity.tsv", category="{family}"),
        png=report("results/sensitivity/{family}/sensitivity.png", category="{family}"),
    log:
        "logs/sensitivity/{family}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(1000),
        runtime=growing(10),
    params:
        recipe=recipe("sensitivity"),
    shell:
        "step sensitivity --recipe {params.recipe:q} --log {log:q}"
        " --summaries {input.summaries:q}"
        " --out {output:q}"
