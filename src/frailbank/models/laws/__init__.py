"""Frailty laws of mean 1 and variance theta. A new one is a subclass of `Law`, listed here."""

from frailbank.models.laws.gamma import Gamma
from frailbank.models.laws.inverse_gaussian import InverseGaussian
from frailbank.models.laws.law import HealthyExposure, Law

__all__ = ["LAWS", "Gamma", "HealthyExposure", "InverseGaussian", "Law"]

LAWS: dict[str, Law] = {law.name: law for law in (Gamma(), InverseGaussian())}
