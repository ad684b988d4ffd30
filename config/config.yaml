# A frailbank study. It runs as it is, on synthetic data; README.md, beside it, explains every key.
version: 1

# The workflow writes these invented participants to data/synthetic/, as UK Biobank's raw files.
synthetic:
  participants: 500000
  seed: 1

# For your own data, delete `synthetic` and give `inputs`. Paths start from the study's folder.
# inputs:
#   records: [/data/ukb12345.csv]
#   censor_dates: {england: 2016-03-31, wales: 2016-03-31, scotland: 2015-10-31} # of your release
#   genotypes: /data/imputed/ukb22828_c*_b0_v3.bgen
#   withdrawals: /data/w12345_20240101.csv
#   life_table: /data/nationallifetables.xlsx
#   life_table_period: 2014-2016

# Each analysis has its own folder under results/.
analyses:
  crc:
    phenotype: crc # config/phenotypes/crc.yaml
    g_score: {variants: crc} # the paper's 72 SNPs, or the path of a PGS Catalog scoring file
    e_score: true # the risk factors of the paper's Table S1
    subsample: 20000 # censored people in the paper's fit; everyone is fitted as well
    bootstrap: 100
    seed: 1

  # An analysis can inherit from another, and then reuses whatever work the two have in common.
  # crc_lag:
  #   extends: crc
  #   model: {lag: 2}
