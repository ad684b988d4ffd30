# First cancer of the trachea, bronchus or lung. The keys are explained in docs/phenotypes.md.
# A starting point: the codes are model-compiled, and no clinician has reviewed them.
version: 1
label: Lung cancer

# Also possible: hospital, self_report.
sources: [registry, death_certificate]

# Mesothelioma (C45) and secondary tumours of the lung (C78.0) are left out.
icd10: [C33, C34]
icd9: [162]
# Read only if self_report is a source: lung, small cell, non-small cell, trachea.
self_reported_cancer: [1001, 1027, 1028, 1080]

# These drop the registry record, not the person.
exclude_behaviour: [0, 1, 2] # benign, uncertain, in situ
