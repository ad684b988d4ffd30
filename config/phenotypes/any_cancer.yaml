# First invasive cancer at any site. The keys are explained in docs/phenotypes.md.
# A starting point: the codes are model-compiled, and no clinician has reviewed them.
version: 1
label: Any cancer

# Also possible: hospital, self_report.
sources: [registry, death_certificate]

# Skin cancer other than melanoma (C44, 173) is left out, as in national statistics.
icd10: [C00-C43, C45-C97]
icd9: [140-172, 174-208]
# Read only if self_report is a source. Left out: skin cancer other than melanoma, precancer of the
# cervix, myelofibrosis or myelodysplasia, and the unclassifiable.
self_reported_cancer: [
  1001, 1002, 1004, 1005, 1006, 1007, 1008, 1009, 1010, 1011, 1012, 1015, 1016, 1017, 1018, 1019,
  1020, 1021, 1022, 1023, 1024, 1025, 1026, 1027, 1028, 1029, 1030, 1031, 1032, 1033, 1034, 1035,
  1036, 1037, 1038, 1039, 1040, 1041, 1042, 1043, 1044, 1045, 1046, 1047, 1048, 1050, 1052, 1053,
  1055, 1056, 1058, 1059, 1063, 1064, 1065, 1066, 1067, 1068, 1070, 1071, 1074, 1075, 1076, 1077,
  1078, 1079, 1080, 1081, 1082, 1084, 1085, 1086, 1087, 1088,
]

# These drop the registry record, not the person.
exclude_behaviour: [0, 1, 2] # benign, uncertain, in situ
