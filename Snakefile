include: "workflow/Snakefile"


# A Snakefile does not inherit its default target from one that it includes.
rule default:
    default_target: True
    input:
        rules.all.input,
