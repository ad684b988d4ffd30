rule withdrawals:
    """Delete withdrawn participants from derived/ and logs/. Other rules' `guard` waits for it."""
    input:
        withdrawals=user_files(lambda w: inputs.withdrawals),
        guard=lambda w: withdrawal_guard(ROOT, inputs.withdrawals),
    output:
        done="derived/.withdrawals",
    log:
        "logs/withdrawals.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=job("withdrawals"),
    shell:
        "{params.job.python} -m frailbank.steps upkeep.withdrawals {params.job.file:q} {threads}"
