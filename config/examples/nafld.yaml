# A cohort table in place of raw records. nafld_cohort.py, beside this file, writes the table.
#
#     frailbank run --configfile config/examples/nafld.yaml
version: 1

inputs:
  cohort_table: nafld_heart_failure.csv
  disease: heart failure

analyses:
  # Every column after `died` is a covariate of all three transitions.
  heart_failure:
    bootstrap: 100
