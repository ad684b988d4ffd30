# The settings that commit 0ef4c3d read from this config, without their defaults.
crc:
  phenotype:
    label: Colorectal cancer
    sources: [death_certificate, registry]
    icd10: [C180, C182, C183, C184, C185, C186, C187, C188, C189, C19, C20]
    icd9: ['1530', '1531', '1532', '1533', '1534', '1536', '1537', '1538', '1539', '1540', '1541']
    self_reported_cancer: [1020, 1022, 1023]
    exclude_behaviour: [0-2]
    exclude_histology: [8240-8249, 9590-9729]
  e_score: {}
  g_score: {variants: crc}
  model:
    z12: [g_score, e_score]
    z13: [g_score, e_score]
    z23: [g_score]
    strata: sex
    min_entry_age: 40.0
  subsample: 20000
  summary:
    risk_ages: [40.0, 50.0, 60.0, 70.0]
    risk_years: 10.0
    risk_until_age: 75.0
mi:
  phenotype:
    label: Myocardial infarction
    sources: [death_certificate, hospital]
    icd10: [I21, I22, I23]
    icd9: ['410']
    self_reported_illness: [1075]
  e_score:
    terms:
    - name: bmi
      fields: [21001]
    - name: ever_smoked
      fields: [20116]
      codes: [1, 2]
  model:
    z12: [e_score]
    z13: [e_score]
    z23: [e_score]
    strata: sex
    min_entry_age: 40.0
  subsample: 20000
  summary:
    risk_ages: [40.0, 50.0, 60.0, 70.0]
    risk_years: 10.0
    risk_until_age: 75.0
