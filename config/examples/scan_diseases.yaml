# One exposure against every disease, before and after diagnosis. See docs/scans.md.
#
#     frailbank run --configfile config/examples/scan_diseases.yaml
version: 1

# data/synthetic/scan_truth.tsv lists the effects that are planted among these diseases.
# With your own data, `inputs` lists the score file under `tables`.
synthetic: {participants: 100000, diseases: 300}

scans:
  atlas:
    outcomes: {icd10: all, sources: [hospital, registry]}
    variables:
      prs: {column: risk_score, label: Polygenic score, standardize: true}
      smoking: {field: 20116, levels: {never: [0], previous: [1], current: [2]}}
    exposures: [prs]
    adjust: [sex, smoking]
