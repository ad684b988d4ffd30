rule withdrawals:
    """Remove the withdrawn from derived/. Every job that holds participants waits for this."""
    input:
        **needs("withdrawals", raw=lambda config: config.inputs.withdrawals, gated=False),
    output:
        done="derived/.withdrawals",
    log:
        "logs/withdrawals.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **step("upkeep.withdrawals"),
    shell:
        STEP


# A module's prefix shows only in the outputs of a rule.
wiring.root = ROOT = Path(rules.withdrawals.output.done).parents[1]
wiring.config = study = load_config(config, workflow.configfiles, ROOT)
inputs, families = study.inputs, study.families()


rule tidy:
    """Delete shared work that nothing needs, and mark results that the config has dropped."""
    input:
        **needs("tidy"),
    output:
        done="derived/.tidy",
        notices=[path / OUT_OF_DATE for path in left_over(ROOT, study.analyses, families)],
    log:
        "logs/tidy.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **step("upkeep.tidy", asked_for=lambda: {n: folders(n) for n in sorted(study.analyses)}),
    shell:
        STEP
