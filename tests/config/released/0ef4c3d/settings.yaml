# The settings that commit 0ef4c3d read from this config, without their defaults.
dementia:
  phenotype:
    label: Dementia
    sources: [dates, death_certificate, hospital, primary_care, self_report]
    icd10: [F00, F01, F02, F03, F051, G30, G310]
    icd9: ['2900', '2901', '2902', '2903', '2904', '2941', '3310', '3311']
    self_reported_illness: [1263]
    death_causes: any
    read2: [E00*, Eu00*, Eu01*, Eu02*, F110*]
    ctv3: [E00*, Eu00*, Eu01*, Eu02*, F110*, X002w, XE1Xs]
    date_fields: [42018]
  cohort: {min_entry_age: 50.0}
  variables:
    recruited_at: {field: 21022}
    deprivation: {field: 22189, quantiles: 3}
    diabetes:
      before_entry:
        label: Type 2 diabetes
        sources: [death_certificate, hospital, self_report]
        icd10: [E11]
        icd9: ['25000', '25010', '25020', '25090']
        self_reported_illness: [1223]
        death_causes: any
        read2: [C109*, C10F*]
        ctv3: [C109*, X40J5, X40J6]
        date_fields: [130708]
  include: {Aged 50 or more: recruited_at >= 50}
  model:
    z12: [diabetes, deprivation, sex]
    z13: [diabetes, sex]
    z23: [sex]
    min_entry_age: 50.0
    lag: 1.0
    since_onset: [2.0]
  summary:
    risk_ages: [60.0, 70.0]
    risk_years: 10.0
    risk_until_age: 75.0
dementia_from_60:
  extends: dementia
  phenotype:
    label: Dementia
    sources: [dates, death_certificate, hospital, primary_care, self_report]
    icd10: [F00, F01, F02, F03, F051, G30, G310]
    icd9: ['2900', '2901', '2902', '2903', '2904', '2941', '3310', '3311']
    self_reported_illness: [1263]
    death_causes: any
    read2: [E00*, Eu00*, Eu01*, Eu02*, F110*]
    ctv3: [E00*, Eu00*, Eu01*, Eu02*, F110*, X002w, XE1Xs]
    date_fields: [42018]
  cohort: {min_entry_age: 60.0}
  variables:
    recruited_at: {field: 21022}
    deprivation: {field: 22189, quantiles: 3}
    diabetes:
      before_entry:
        label: Type 2 diabetes
        sources: [death_certificate, hospital, self_report]
        icd10: [E11]
        icd9: ['25000', '25010', '25020', '25090']
        self_reported_illness: [1223]
        death_causes: any
        read2: [C109*, C10F*]
        ctv3: [C109*, X40J5, X40J6]
        date_fields: [130708]
  include: {Aged 50 or more: recruited_at >= 50, Aged 60 or more: recruited_at >= 60}
  model:
    z12: [diabetes, deprivation, sex]
    z13: [diabetes, sex]
    z23: [sex]
    min_entry_age: 60.0
    lag: 1.0
    since_onset: [2.0]
  summary:
    risk_ages: [70.0]
    risk_years: 10.0
    risk_until_age: 75.0
