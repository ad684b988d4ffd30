usage:
  mandatory-flags:
    desc: >-
      Snakemake and its jobs import the frailbank package. Make the environment of
      envs/environment.yaml, install the package into it, and run Snakemake from there.
  software-stack-deployment:
    conda: true
  report: true
