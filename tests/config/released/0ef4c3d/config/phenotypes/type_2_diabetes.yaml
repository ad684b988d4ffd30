# First record of type 2 diabetes. The keys are explained in docs/phenotypes.md.
# A starting point: the codes are model-compiled, and no clinician has reviewed them.
version: 1
label: Type 2 diabetes

# Most is diagnosed by GPs, so hospital records date it late. Also possible: primary_care, dates.
sources: [hospital, death_certificate, self_report]
death_causes: any

# Diabetes of unspecified type (E14, and the self-reported 1220) is left out, though most is type 2.
icd10: [E11]
icd9: [25000, 25010, 25020, 25090] # adult onset
self_reported_illness: [1223]
date_fields: [130708] # the first occurrence of E11; read only if dates is a source

# Read only if primary_care is a source. UK Biobank has no coding of these to check them against.
read2: [C109*, C10F*]
ctv3: [C109*, X40J5, X40J6]
