# First record of dementia of any cause. The keys are explained in docs/phenotypes.md.
# A starting point: the codes are model-compiled, and no clinician has reviewed them.
version: 1
label: Dementia

# Also possible: primary_care, dates, and self_report, whose code takes in cognitive impairment.
sources: [hospital, death_certificate]
death_causes: any

icd10:
  - F00-F03 # in Alzheimer's disease, vascular, in other diseases, unspecified
  - F05.1 # with delirium
  - G30 # Alzheimer's disease
  - G31.0 # frontotemporal
icd9: [2900-2904, 2941, 3310, 3311]
self_reported_illness: [1263] # read only if self_report is a source
date_fields: [42018] # the algorithmic outcome; read only if dates is a source

# Read only if primary_care is a source. UK Biobank has no coding of these to check them against.
read2: [E00*, Eu00*, Eu01*, Eu02*, F110*]
ctv3: [E00*, Eu00*, Eu01*, Eu02*, F110*, X002w, XE1Xs]
