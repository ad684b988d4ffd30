# First invasive colorectal cancer, as in Gorfine et al. The keys are explained in docs/phenotypes.md.
version: 1
label: Colorectal cancer

# Also possible: hospital, self_report. Neither has the morphology that the exclusions need.
sources: [registry, death_certificate]

# A code covers its subdivisions. The appendix (C18.1, 153.5) is left out, and so is a bare C18.
icd10: [C18.0, C18.2-C18.9, C19, C20]
icd9: [1530-1534, 1536-1541]
self_reported_cancer: [1020, 1022, 1023] # read only if self_report is a source

# These drop the registry record, not the person.
exclude_behaviour: [0, 1, 2] # benign, uncertain, in situ
exclude_histology:
  - 8240-8249 # carcinoid and related tumours
  - 9590-9729 # lymphomas
