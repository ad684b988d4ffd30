"""Whether a fit agrees with its data, and what a reader must be warned of."""
