# First prostate cancer. The keys are explained in docs/phenotypes.md.
# A starting point: the codes are model-compiled, and no clinician has reviewed them.
version: 1
label: Prostate cancer
sex: male

# Also possible: hospital, self_report.
sources: [registry, death_certificate]

icd10: [C61]
icd9: [185]
self_reported_cancer: [1044] # read only if self_report is a source

# These drop the registry record, not the person.
exclude_behaviour: [0, 1, 2] # benign, uncertain, in situ
