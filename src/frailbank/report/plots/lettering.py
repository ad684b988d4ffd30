"""Fit any text into a figure: measured, shortened or wrapped, and never taken for a formula."""

from functools import cache

from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.textpath import text_to_path

from frailbank.report import escape

# It comes with matplotlib, so a figure is the same on every machine.
FONT = "DejaVu Sans"
SIZE = 7.5
# Headings are larger, not bold: each further face costs a quarter of a second in every PDF.
HEADING = 8.5


def width(text: str, size: float = SIZE) -> float:
    """In inches."""
    return sum(map(_advance, _drawable(text))) * size / 72


def line(text: str, inches: float, size: float = SIZE) -> str:
    """Text that is too long loses its middle, since names often differ only at the end."""
    text = short = _drawable(text)
    kept = min(len(text) // 2, 100)
    while kept and width(short, size) > inches:
        kept -= 1
        short = f"{text[: kept + 1]}…{text[len(text) - kept :]}"
    return short.replace("$", r"\$")


def wrap(text: str, inches: float, size: float = SIZE) -> list[str]:
    lines: list[str] = []
    for word in _drawable(text).split(" "):
        if lines and width(f"{lines[-1]} {word}", size) <= inches:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return [line(text, inches, size) for text in lines]


def _drawable(text: str) -> str:
    return "".join(map(_glyph, escape.one_line(text)))


@cache
def _glyph(character: str) -> str:
    found = get_font(findfont(_properties())).get_char_index(ord(character))
    return character if found else escape.code_point(character)


@cache
def _advance(character: str) -> float:
    """In ems. The bars give a space some ink to measure."""
    between, bare = (
        text_to_path.get_text_width_height_descent(text, _properties(), ismath=False)[0]
        for text in (f"|{character}|", "||")
    )
    return (between - bare) / 100


def _properties() -> FontProperties:
    return FontProperties(family=[FONT], style="normal", weight="normal", size=100)
