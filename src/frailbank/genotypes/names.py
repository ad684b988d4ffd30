"""One spelling for each chromosome, allele and rsid."""

import re

_CHROMOSOME_ALIASES = {
    "23": "X",
    "24": "Y",
    "25": "X",
    "26": "MT",
    "M": "MT",
    "XY": "X",
    "PAR1": "X",
    "PAR2": "X",
}
_COMPLEMENT = {"A": "T", "C": "G", "G": "C", "T": "A"}


def chromosome_name(text: str) -> str:
    """1, 01 and chr1 are all "1". The pseudo-autosomal regions have X's coordinates."""
    name = text.upper().removeprefix("CHR").lstrip("0") or "0"
    return _CHROMOSOME_ALIASES.get(name, name)


def allele_name(text: str) -> str:
    """Bases in capitals. Other codes keep their case, which may be all that tells them apart."""
    if re.fullmatch("(?i)ins|insertion|del|deletion", text):
        return text[0].upper()
    return text.upper() if re.fullmatch("[ACGTacgt]+", text) else text


def rsid_name(text: str | None) -> str | None:
    if not text or text in (".", "NA"):
        return None
    return text.lower() if re.fullmatch(r"(?i)rs\d+", text) else text


def complement(allele: str | None) -> str | None:
    """The base on the other strand; None for anything but a single base."""
    return _COMPLEMENT.get(allele or "")
