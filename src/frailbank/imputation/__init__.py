"""Multiple imputation by chained equations, for the exposure tables."""
