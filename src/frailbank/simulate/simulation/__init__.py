"""The simulation study: the paper's own, one like its men, and the wrong frailty law."""
