"""Genotype files to dosages of named alleles."""
