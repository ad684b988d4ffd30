"""Risk factors, the E-score and the G-score."""
