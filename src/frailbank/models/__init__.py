"""The statistics: arrays in and out, no files and nothing of UK Biobank."""
