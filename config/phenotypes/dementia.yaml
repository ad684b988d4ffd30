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
  - G31.1 # senile degeneration of the brain
  - G31.8 # other degenerative diseases, which include Lewy body disease
  - A81.0 # Creutzfeldt-Jakob disease
  - F10.6 # amnesic syndrome from alcohol
  - I67.3 # Binswanger's disease
icd9: [2900-2904, 2912, 2941, 3310-3312]
self_reported_illness: [1263] # read only if self_report is a source
date_fields: [42018] # the algorithmic outcome; read only if dates is a source

# Read only if primary_care is a source. Codes for history, monitoring and administration are left
# out, since their dates are not those of the diagnosis.
read2: [
  # Alzheimer's disease
  Eu00., Eu000, Eu001, Eu002, Eu00z, F110., F1100, F1101, Fyu30,
  # vascular
  E004., E0040, E0041, E0042, E0043, E004z, Eu01., Eu010, Eu011, Eu012, Eu013, Eu01y, Eu01z,
  # frontotemporal, and with Lewy bodies
  Eu020, Eu025, F111., F116., F118.,
  # from alcohol
  E011., E0110, E0111, E0112, E011z, E012., Eu106, Eu107,
  # in other diseases
  A411., E041., Eu02., Eu021, Eu022, Eu023, Eu024, Eu02y, F11x7,
  # senile, presenile or unspecified
  E00.., E000., E001., E0010, E0011, E0012, E0013, E001z, E002., E0020, E0021, E002z, E003., E00y.,
  E00z., Eu02z, Eu041, F112.,
]
ctv3: [
  # Alzheimer's disease
  Eu00., Eu002, Eu00z, F110., Fyu30, X002x, X0030, X003G, XaIKB, XaIKC,
  # vascular
  E004., E0040, E0041, E0042, E0043, E004z, Eu01., Eu010, Eu011, Eu01y, Eu01z, X003T, X003V, XE1Xs,
  Xa0lH,
  # frontotemporal, and with Lewy bodies
  Eu020, F111., X0034, X0037, X0039, X003A, X003W, Xa0sE, XaE74, XaKyY,
  # from alcohol
  E011., E0111, E0112, E011z, Eu106, X00Rk, Xa25J,
  # in other diseases
  A411., E041., Eu02., Eu021, Eu022, Eu023, Eu024, Eu02y, F11x7, X003M, X003l, XabVp,
  # senile, presenile or unspecified
  E00.., E000., E001., E0010, E0011, E0012, E0013, E001z, E002., E0020, E0021, E002z, E003., E00y.,
  E00z., Eu02z, Eu041, F112., X002w, X00R2, XE1Xr, XE1Z6, Xa3ez,
]
