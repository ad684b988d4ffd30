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
      deprivation: {field: 22189, label: Third of deprivation, quantiles: 3}
      diabetes: {before_entry: type_2_diabetes, label: Type 2 diabetes}
    include:
      Aged 50 or more: recruited_at >= 50
    exposures:
      of: [diabetes, deprivation]
      adjust:
        Basic: [sex]
        Full: [diabetes, deprivation] # an exposure is never adjusted for itself
      subgroups: [sex]
      joint: [deprivation]
    # The illness-death models, with the terms that the synthetic data were drawn from.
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
