# Measured activity and atrial fibrillation, on the design of Khurshid et al., Eur Heart J 2021.
#
#     frailbank run --configfile config/examples/atrial_fibrillation.yaml
version: 1

# With your own data, `inputs` lists your table of activity under `tables`.
synthetic: {study: atrial_fibrillation}

analyses:
  atrial_fibrillation:
    phenotype: atrial_fibrillation
    cohort: {entry_field: 90011} # the day that the accelerometer came off
    variables:
      activity: {column: active_minutes, label: Active minutes a week, cuts: [150]}
      activity_curve: {column: active_minutes, label: Active minutes a week, spline: 4}
      worn_enough: {field: 90015}
      sbp: {field: 4080, label: Systolic pressure, combine: mean}
      height: {field: 50, label: Height}
      bmi: {field: 21001, label: BMI}
      smoking: {field: 20116, label: Smoking, levels: {never: [0], previous: [1], current: [2]}}
      diabetes: {before_entry: type_2_diabetes, label: Type 2 diabetes}
    include:
      Enough wear time: worn_enough = 1
    exposures:
      of: [activity, activity_curve]
      adjust:
        Basic: [sex]
        Full: [sbp, height, bmi, smoking, diabetes]
      subgroups: [sex]
    # The illness-death models, with the terms that the synthetic data were drawn from.
    model:
      z12: [activity, sbp, height, bmi, smoking, diabetes, sex]
      z13: [activity, smoking, sex]
      z23: [activity]
      strata: null
      since_onset: [1]
    subsample: 0
