"""The figures' font: matplotlib's own DejaVu Sans, less the parts that make it slow.

Its tables of ligatures and accents are read again for each label that is drawn and each PDF that
is written, and the figures need none of them.
"""

from functools import cache
from pathlib import Path

import matplotlib
from matplotlib.font_manager import fontManager, get_font
from matplotlib.ft2font import LoadFlags

from frailbank.files.atomic import atomic_path

# The font's licence asks that a changed copy have another name.
FONT = "Frailbank Sans"
# Latin, Greek and Cyrillic letters, punctuation, subscripts, arrows and mathematical signs.
_CHARACTERS = [*range(0x20, 0x250), *range(0x370, 0x460), *range(0x1EA0, 0x1F00)]
_CHARACTERS += [*range(0x2010, 0x20C0), *range(0x2190, 0x2196), *range(0x2200, 0x2270)]


@cache
def load_font() -> Path:
    """Make the font known to matplotlib, and return its file, which is made on first use."""
    path = Path(matplotlib.get_cachedir(), f"frailbank-sans-1-{matplotlib.__version__}.ttf")
    if not path.exists():
        _write_font(path)
    fontManager.addfont(path)
    return path


def width_of(text: str, points: float) -> float:
    """Return the width of this text in inches, without its kerning."""
    return sum(map(_advance, text)) * points / 72


@cache
def _advance(character: str) -> float:
    font = get_font(load_font())
    return font.load_char(ord(character), LoadFlags.NO_SCALE).horiAdvance / font.units_per_EM


@cache
def has_glyph(character: str) -> bool:
    return bool(get_font(load_font()).get_char_index(ord(character)))


def _write_font(path: Path) -> None:
    from fontTools import subset

    options = subset.Options(hinting=False, legacy_kern=True, name_IDs=["*"], notdef_outline=True)
    options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]
    original = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
    with subset.load_font(original, options) as font:
        subsetter = subset.Subsetter(options)
        subsetter.populate(unicodes=_CHARACTERS)
        subsetter.subset(font)
        for record in font["name"].names:
            if record.nameID in (1, 3, 4, 6, 16):
                record.string = FONT.replace(" ", "") if record.nameID == 6 else FONT
        with atomic_path(path) as partial:
            font.save(partial)
