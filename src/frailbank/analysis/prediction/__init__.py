"""Risks from a fit, for typical people and for new ones."""
