if plan.config.synthetic:

    rule simulate:
        """Write a synthetic biobank, as raw files that take the path of real ones."""
        input:
            changed=if_changed("simulate"),
        output:
            [str(path) for path in biobank_files(SYNTHETIC).paths()],
        log:
            "logs/simulate.log",
        conda:
            ENVIRONMENT
        threads: 2
        resources:
            mem_mb=growing(1000, per_million=1000),
            runtime=growing(10, per_million=10),
        params:
            recipe=recipe("simulate"),
        shell:
            "step simulate --recipe {params.recipe:q} --log {log:q} --threads {threads}"
