# A genome-wide score and breast cancer, on the design of Liu et al., Sci Rep 2023;13:9221.
#
#     frailbank run --configfile config/examples/breast.yaml
version: 1

# With your own data, `inputs` lists the score file under `tables`, and the `kinship` file.
synthetic: {study: breast}

analyses:
  breast:
    phenotype: {file: breast, sources: [registry, hospital, death_certificate]}
    cohort: {censor_at: mastectomy} # which also excludes those who had one before entry
    variables:
      prs_fifth: {column: SCORE1_AVG, label: Fifth of the polygenic score, quantiles: 5}
      pc: {field: 22009, array: 1-10}
      batch: {field: 22000}
      bileve: {sql: batch < 0, label: BiLEVE array}
      townsend: {field: 22189, label: Townsend index}
      igf1: {field: 30770, label: IGF-1, standardize: true}
      centre: {field: 54, label: Assessment centre}
      menopause: {field: 2724}
      white_british: {field: 22006, missing: 0}
      in_situ: {before_entry: breast_in_situ}
    include:
      Post-menopausal: menopause = 1
      White British: white_british = 1
      No earlier tumour in situ: NOT in_situ
    unrelated: true
    exposures:
      of: [prs_fifth, igf1]
      adjust:
        Basic: [entry_age, bileve, pc]
        Full: [townsend, igf1, prs_fifth] # an exposure is never adjusted for itself
      baseline_by: [centre]
    # The illness-death models, with the terms that the synthetic data were drawn from.
    model:
      time: study
      lag: 2
      z12: [prs_fifth, entry_age, igf1, townsend, bileve, pc]
      z13: [entry_age, townsend]
      z23: [entry_age, townsend]
      strata: null
      since_onset: [1, 3]
    subsample: 0
