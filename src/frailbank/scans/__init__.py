"""Scans: Cox models of many exposures and outcomes, before and after diagnosis."""
