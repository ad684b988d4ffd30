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

# Read only if primary_care is a source. Left out: metabolic syndrome (C10F8) and inherited forms
# (C10FS, C10D., X40JJ).
read2: [
  # type 2, or not dependent on insulin
  C109., C1090, C1091, C1092, C1093, C1094, C1095, C1096, C1097, C1099, C109A, C109B, C109C, C109D,
  C109E, C109F, C109G, C109H, C109J, C109K, C10F., C10F0, C10F1, C10F2, C10F3, C10F4, C10F5, C10F6,
  C10F7, C10F9, C10FA, C10FB, C10FC, C10FD, C10FE, C10FF, C10FG, C10FH, C10FJ, C10FK, C10FL, C10FM,
  C10FN, C10FP, C10FQ, C10FR, C1074,
  # of adult onset
  C1001, C1011, C1041, C1051, C1061,
]
ctv3: [
  # type 2, or not dependent on insulin
  C109., C1090, C1091, C1092, C1093, C1094, C1095, C1096, C1097, X40J5, X40J6, XaELQ, XaEnp, XaEnq,
  XaF05, XaFWI, XaFmA, XaIrf, XaIzQ, XaIzR, XaJQp, XaKyX, XaFn7, XaFn8, XaFn9, XaIfG, XaIfI, C1074,
  # of adult onset
  C1001, C1011, C1041, C1051, C1061, XE10F, XE12A,
]
