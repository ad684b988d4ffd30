# A score, smoking and their interaction in lung cancer, on the design of Zhang et al.,
# Br J Cancer 2022.
#
#     frailbank run --configfile config/examples/lung.yaml
version: 1

# With your own data, `inputs` lists the score file under `tables`.
synthetic: {study: lung}

analyses:
  lung:
    phenotype: lung
    variables:
      prs: {column: SCORE1_AVG, label: Polygenic score, standardize: true}
      prs_third: {of: prs, label: Third of the polygenic score, quantiles: 3}
      smoking: {field: 20116, label: Smoking, levels: {never: [0], previous: [1], current: [2]}}
      pack_years: {field: 20161} # empty for those who never smoked
      packs:
        sql: CASE WHEN smoking = 'never' THEN 0 ELSE pack_years END
        label: Pack-years
        cuts: [20, 40]
      ethnicity: {field: 21000}
    include:
      European ancestry: ethnicity IN (1, 1001, 1002, 1003)
    exposures:
      of: [smoking, prs]
      adjust:
        Basic: [sex]
        Full: [smoking, packs, prs] # an exposure is never adjusted for itself
      subgroups: [sex, smoking]
      joint: [prs_third]
    # The illness-death models, with the terms that the synthetic data were drawn from.
    model:
      z12: [prs, smoking, "prs:smoking", packs, sex]
      z13: [smoking, sex]
      z23: [sex]
      strata: null
      since_onset: [1, 3]
    subsample: 0
