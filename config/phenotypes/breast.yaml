# First invasive breast cancer, in women. The keys are explained in docs/phenotypes.md.
# A starting point: the codes are model-compiled, and no clinician has reviewed them.
version: 1
label: Breast cancer
sex: female

# Also possible: hospital, self_report.
sources: [registry, death_certificate]

# Carcinoma in situ (D05, 233.0) is left out.
icd10: [C50]
icd9: [174]
self_reported_cancer: [1002] # read only if self_report is a source

# These drop the registry record, not the person.
exclude_behaviour: [0, 1, 2] # benign, uncertain, in situ
