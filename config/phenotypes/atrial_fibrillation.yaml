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

# Read only if primary_care is a source. Codes for history, monitoring and ECG findings are left
# out.
read2: [
  G573., G5730, G5731, G5732, G5733, G5734, G5735, G5736, G5737, G5738, G5739, G573z,
]
ctv3: [
  G573., G5730, G5731, G573z, X202R, X202S, Xa2E8, Xa7nI, XaEga, XaOfa, XaOft, XaaUH, XaeUP,
]
