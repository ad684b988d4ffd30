"""What named exposures do to each transition: hazard ratios, tests, curves and subgroups."""
