"""The tables for reading, laid out from the published ones."""
