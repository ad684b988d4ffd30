# First stroke of any kind. The keys are explained in docs/phenotypes.md.
# A starting point: the codes are model-compiled, and no clinician has reviewed them.
version: 1
label: Stroke

# Also possible: primary_care, dates.
sources: [hospital, death_certificate, self_report]

# Transient attacks (G45), subdural haemorrhage (I62) and the sequelae of stroke (I69) are left out.
icd10:
  - I60 # subarachnoid haemorrhage
  - I61 # intracerebral haemorrhage
  - I63 # cerebral infarction
  - I64 # not specified as either
icd9: [430, 431, 434, 436]
self_reported_illness: [1081, 1086, 1491, 1583] # stroke, subarachnoid, brain haemorrhage, ischaemic
date_fields: [42006] # the algorithmic outcome; read only if dates is a source

# Read only if primary_care is a source. UK Biobank has no coding of these to check them against.
read2: [G60*, G61*, G64*, G66*]
ctv3: [G60*, G61*, G64*, G66*, X00D1]
