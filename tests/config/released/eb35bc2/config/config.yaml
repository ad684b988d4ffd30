# Two diseases from one reading of the records.
#
#     frailbank run --configfile config/examples/two_diseases.yaml
version: 1

synthetic:
  participants: 500000

analyses:
  crc:
    phenotype: crc
    g_score: {variants: crc}
    e_score: true

  mi:
    phenotype: mi
    e_score:
      terms:
        - {name: bmi, fields: [21001]}
        - {name: ever_smoked, fields: [20116], codes: [1, 2]}
    model: {z23: [e_score]}
