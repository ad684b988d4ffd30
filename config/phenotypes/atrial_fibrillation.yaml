# First atrial fibrillation or flutter. The keys are explained in docs/phenotypes.md.
# A starting point: the codes are model-compiled, and no clinician has reviewed them.
version: 1
label: Atrial fibrillation

# Also possible: primary_care, dates.
sources: [hospital, death_certificate, self_report]
death_causes: any

icd10: [I48]
icd9: [4273]
self_reported_illness: [1471, 1483] # fibrillation, flutter
date_fields: [131350] # the first occurrence of I48; read only if dates is a source

# Read only if primary_care is a source. UK Biobank has no coding of these to check them against.
read2: [G573*]
ctv3: [G573*]
