"""One module for each family of figures, on a common canvas."""
