# Dementia from every source, on the design of Anatürk et al., BMJ Ment Health 2023.
#
#     frailbank run --configfile config/examples/dementia.yaml
version: 1

# With your own data, `inputs` lists gp_clinical and gp_registrations among the `records`.
synthetic: {study: dementia}

analyses:
  dementia:
    phenotype:
      file: dementia
      sources: [primary_care, hospital, death_certificate, self_report, dates]
    cohort: {min_entry_age: 50}
    variables:
      recruited_at: {field: 21022}
      deprivation: {field: 22189, quantiles: 3}
      diabetes: {before_entry: type_2_diabetes}
    include:
      Aged 50 or more: recruited_at >= 50
    model:
      lag: 1
      z12: [diabetes, deprivation, sex]
      z13: [diabetes, sex]
      z23: [sex]
      strata: null
      since_onset: [2]
    subsample: 0

  dementia_from_60:
    extends: dementia
    cohort: {min_entry_age: 60}
    include:
      Aged 60 or more: recruited_at >= 60
