# First total mastectomy, of either side. The keys are explained in docs/phenotypes.md.
# A starting point: the codes are model-compiled, and no clinician has reviewed them.
version: 1
label: Mastectomy
sources: [procedures]

# Partial excisions (B28, 381) are left out.
opcs4: [B27]
opcs3: [382-385]
