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
      prs: {column: SCORE1_AVG, standardize: true}
      smoking: {field: 20116, levels: {never: [0], previous: [1], current: [2]}}
      pack_years: {field: 20161} # empty for those who never smoked
      packs: {sql: "CASE WHEN smoking = 'never' THEN 0 ELSE pack_years END", cuts: [20, 40]}
      ethnicity: {field: 21000}
    include:
      European ancestry: ethnicity IN (1, 1001, 1002, 1003)
    model:
      z12: [prs, smoking, "prs:smoking", packs, sex]
      z13: [smoking, sex]
      z23: [sex]
      strata: null
      since_onset: [1, 3]
    subsample: 0
