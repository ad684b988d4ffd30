# The main analysis and five sensitivity analyses, set side by side in results/sensitivity/crc/.
#
#     frailbank run --configfile config/examples/sensitivity.yaml
version: 1

synthetic:
  participants: 500000

analyses:
  crc:
    phenotype: crc
    g_score: {variants: crc}
    e_score: true

  incident_only:
    extends: crc
    model: {incident_only: true}

  lag_2_years:
    extends: crc
    model: {lag: 2}

  no_certificates:
    extends: crc
    phenotype: {sources: [registry]}

  # Volunteers are healthier than the population whose life table stands in for their early years.
  half_mortality:
    extends: crc
    frailty: {life_table_scale: 0.5}

  inverse_gaussian:
    extends: crc
    frailty: {law: inverse_gaussian}
