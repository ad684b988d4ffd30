"""Who is analysed, in which strata and on which terms."""
