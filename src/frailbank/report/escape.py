"""Keep text as text in each format, whatever a user has called a column or an analysis."""

import re
import unicodedata

# Such as "-0.003 (0.139)": it starts like a formula, but can name no function or cell.
_NUMBERS = re.compile(r"-\d[\d.]*(e[-+]\d+)?( \([-+\d.e, to]+\))?[†‡]*")
_MARKDOWN = re.compile(r"[\\`*\[\]|~$#]|(?<![^\W_])_|_(?![^\W_])")
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi - pi rho varsigma "
    "sigma tau upsilon phi chi psi omega"
)
_LATEX = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: f"${sign}$" for sign in "<>|"},
    # Bare, these would be read as options of the \\ that ends the row before.
    **{sign: f"{{{sign}}}" for sign in "[]*"},
    **{chr(0x3B1 + at): f"$\\{name}$" for at, name in enumerate(_GREEK.split()) if name != "-"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    '"': "''",
    "→": r"$\rightarrow$",
    "≤": r"$\leq$",
    "≈": r"$\approx$",
    "≥": r"$\geq$",
    "±": r"$\pm$",
    "†": r"$\dagger$",
    "‡": r"$\ddagger$",
    "²": r"$^2$",
    "\N{MULTIPLICATION SIGN}": r"$\times$",
    "\N{MINUS SIGN}": "$-$",
    "\N{EN DASH}": "--",
    "\N{EM DASH}": "---",
    "\N{RIGHT SINGLE QUOTATION MARK}": "'",
}
# What LaTeX sets with no package loaded.
_LATEX_LETTERS = frozenset(
    "ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿŁłŒœŠšŽžČčĆćŃńŚśŹźŻżŘřĚěŐőŰűŞşĞğ£°µ"
)


def one_line(text: str) -> str:
    """Tabs, line breaks and other control characters become spaces."""
    return "".join(" " if unicodedata.category(c) in ("Cc", "Zl", "Zp") else c for c in text)


def spreadsheet(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula."""
    text = one_line(text)
    runs = text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBERS.fullmatch(text)
    return "'" + text if runs else text


def markdown(text: str) -> str:
    text = _MARKDOWN.sub(r"\\\g<0>", one_line(text))
    text = re.sub(r"&(?=#?\w+;)", "&amp;", text)
    # "<5" opens no tag, and is easier to read as it is.
    return re.sub(r"<(?![\d.]+($|[ ,;)]))", "&lt;", text)


def latex(text: str) -> str:
    """A character that plain LaTeX cannot set is written as its code point."""
    text = re.sub(r"(?<![^ (])-(?=\d)", "\N{MINUS SIGN}", one_line(text))
    return "".join(_latex_character(c) for c in unicodedata.normalize("NFC", text))


def _latex_character(character: str) -> str:
    if character in _LATEX:
        return _LATEX[character]
    if character.isascii() or character in _LATEX_LETTERS:
        return character
    return code_point(character)


def code_point(character: str) -> str:
    return f"(U+{ord(character):04X})"
