# Death as the outcome. The keys are explained in docs/phenotypes.md.
# Without codes it is death from any cause. For particular causes, with the others competing:
#
#     phenotype: {file: death, label: Cardiovascular death, icd10: [I00-I99]}
version: 1
label: Death

# With no other source, the outcome is the death itself, and there is no state after it.
sources: [death_certificate]
