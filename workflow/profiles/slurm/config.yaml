# frailbank run --profile slurm
#
# Each rule states its own threads, memory and time, and asks for more at each attempt.
# docs/cluster.md says how to change them, and how to choose an account and a partition.
executor: slurm
jobs: 100
# For the short steps, which run where Snakemake does.
local-cores: 2
retries: 2
# A failed shard does not stop the others, whose work is then kept.
keep-going: true
# Shared file systems can be slow to show a file that another node wrote.
latency-wait: 60
# Shards are submitted four at a time, as one job on four cores.
group-components: {bootstrap: 4}

# Most jobs take less than the plugin's 40 seconds between looks at the queue.
slurm-init-seconds-before-status-checks: 10
# With sbatch --wrap, a shell would expand any $ in the name of the study's folder.
slurm-pass-command-as-script: true
# An error may quote a participant's row, and logs/ is closed to other users.
slurm-logdir: logs/slurm
