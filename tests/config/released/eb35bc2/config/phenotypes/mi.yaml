# First myocardial infarction. The keys are explained in docs/phenotypes.md.
version: 1
label: Myocardial infarction

# Add self_report to find infarctions from before hospital records began.
sources: [hospital, death_certificate]

# A code covers its subdivisions. Old infarction (I25.2, 412) is left out, because its date is
# that of a later admission and not of the onset.
icd10:
  - I21 # acute
  - I22 # subsequent
  - I23 # its current complications
icd9: [410]
self_reported_illness: [1075] # read only if self_report is a source

hospital_diagnoses: any # or primary, which needs the hesin and hesin_diag tables
death_causes: underlying # or any
