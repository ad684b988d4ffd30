"""Export files to tidy tables. Knows file shapes, not diseases."""
