# First carcinoma in situ of the breast. The keys are explained in docs/phenotypes.md.
# A starting point: the codes are model-compiled, and no clinician has reviewed them.
version: 1
label: Breast carcinoma in situ
sources: [registry]

icd10: [D05]
icd9: [2330]
