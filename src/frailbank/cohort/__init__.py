"""Birth dates, phenotypes, follow-up and exclusions: tidy records to the cohort table."""
