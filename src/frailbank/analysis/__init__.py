"""A cohort table to fits, replicates and summaries, for the commands and rules alike."""
