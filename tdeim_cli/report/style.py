"""The line style of each selector, and the escaping of a user's text for figures."""

import unicodedata
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

FLOORS = ("tsvd", "tsvd-filled")  # the t-SVD's labels, which stand among the selectors' in a table

_LONGEST_LABEL = 22  # characters of a custom selector's label in a legend
_ZERO_WIDTH_SPACE = "\u200b"

# Matplotlib draws a line over those with a lower z-order. The first is its default.
_USUAL_ZORDER = 2
_FRONT_ZORDER = 3


class _Style(NamedTuple):
    """How a selector's line is drawn. The fields are named as Matplotlib's arguments are."""

    label: str
    color: str
    marker: str
    linestyle: str


# Okabe and Ito's palette, and then Tol's. Markers and dashes distinguish lines in grey too.
_STYLES = {
    "tdeim": _Style("TDEIM", "#D55E00", "o", "-"),
    "htdeim": _Style("HTDEIM", "#E69F00", "s", "--"),
    "top-leverage": _Style("Top leverage", "#009E73", "^", "-."),
    "leverage-sampling": _Style("Leverage sampling", "#56B4E9", "v", "--"),
    "uniform": _Style("Uniform sampling", "#CC79A7", "D", "-."),
    "refined": _Style("Refined", "#0072B2", "P", "-"),
    "stratified": _Style("Stratified", "#332288", "x", "--"),
    "t-qdeim": _Style("t-Q-DEIM", "#999933", "<", "-"),
    "t-arp": _Style("T-ARP", "#882255", ">", "-."),
    "tsvd": _Style("t-SVD (optimal)", "#000000", "", ":"),
    "tsvd-filled": _Style("t-SVD (no strict floor)", "#000000", "", ":"),
    "uncompressed": _Style("Uncompressed", "#000000", "", ":"),
}
# For custom selectors, which have their own labels. These colours are brighter than ours, and none
# is near the t-SVD's black. The counts have no common factor, so 20 selectors all look different.
_SPARE_COLOURS = ("#D000D0", "#1A46FF", "#00A800", "#A05A00", "#00A0B0")
_SPARE_MARKERS = ("*", "X", "p", "d")
_CUSTOM_SIZES = {"linewidth": 1.7, "markersize": 5}  # They also stand out in grey.


def title_of(selector: str) -> str:
    """Return a selector's name as it is printed. A custom selector's is its label."""
    return _STYLES[selector].label if selector in _STYLES else selector


def line_style(selector: str, among: Sequence[str] = ()) -> dict[str, Any]:
    """Return the keyword arguments with which Matplotlib draws a selector's line.

    `among` lists the selectors that are drawn together, whose custom ones get the spare styles in
    that order. Their lines, and TDEIM's, lie in front of the others. A label that spells one of
    our selectors gets that one's style.
    """
    if selector in _STYLES:
        zorder = _FRONT_ZORDER if selector == "tdeim" else _USUAL_ZORDER
        return _STYLES[selector]._asdict() | {"zorder": zorder}
    label = {"label": _legend_label(selector)}
    namesake = _namesake(selector)
    if namesake:
        return line_style(namesake) | label
    custom_selectors = [name for name in (*among, selector) if not _namesake(name)]
    position = custom_selectors.index(selector)
    colour = _SPARE_COLOURS[position % len(_SPARE_COLOURS)]
    marker = _SPARE_MARKERS[position % len(_SPARE_MARKERS)]
    spare = {"color": colour, "marker": marker, "linestyle": "-", "zorder": _FRONT_ZORDER}
    return spare | _CUSTOM_SIZES | label


def _namesake(label: str) -> str | None:
    """Return our selector whose name or title is this label, such as "tdeim" for "TDEIM"."""
    for name, style in _STYLES.items():
        if label.casefold() in (name, style.label.casefold()):
            return name
    return None


def _legend_label(label: str) -> str:
    """Return a user's label as a legend should show it."""
    shown = drawable_text(label, _LONGEST_LABEL)
    # A legend leaves out labels that begin with an underscore.
    return _ZERO_WIDTH_SPACE + shown if label.startswith("_") else shown


@cache
def _glyphs() -> dict[int, int]:
    """Return the glyphs of the figures' font, by the codes of their characters."""
    from matplotlib import font_manager

    font = font_manager.get_font(font_manager.findfont("DejaVu Sans"))
    return dict(font.get_charmap())


def _drawable(character: str) -> str:
    """Return a character, or its code if the font cannot show it."""
    if character.isprintable() and ord(character) in _glyphs():
        return character
    return f"<U+{ord(character):04X}>"


def drawable_text(text: str, most: int = 50) -> str:
    """Return a user's text as Matplotlib should show it, cut to `most` characters.

    None of it is parsed as mathematics, and no glyph is missing.
    """
    composed = unicodedata.normalize("NFC", text)  # A letter and its accent become one character.
    shown = "".join(_drawable(character) for character in composed)
    if len(shown) > most:
        shown = shown[: most - 1] + "…"
    return shown.replace("$", r"\$")  # Matplotlib reads text between dollar signs as a formula.
