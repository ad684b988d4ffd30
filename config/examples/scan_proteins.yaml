# Every protein of a wide table against a few diseases, with frailty. See docs/scans.md.
#
#     frailbank run --configfile config/examples/scan_proteins.yaml
version: 1

# data/synthetic/scan_truth.tsv lists the effects that are planted among these proteins.
synthetic: {participants: 50000, event_scale: 3, diseases: 10, proteins: 300}

scans:
  proteins:
    outcomes: {icd10: [I50, J84, K80, M10, N18], sources: [hospital]}
    # With your own data, this is the export of olink_instance_0.
    exposures: {table: data/synthetic/proteins.csv}
    variables:
      bmi: {field: 21001, label: BMI}
    adjust: [sex, bmi]
    frailty: true
    jobs: 2
