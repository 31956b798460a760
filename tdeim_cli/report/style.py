"""The line style of each selector, and the escaping of a user's text for figures."""

import unicodedata
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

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
# For custom selectors, which have their own labels.
_SPARE_STYLES = [
    _Style("", "#444444", "*", "-"),
    _Style("", "#AA4499", "X", "-"),
    _Style("", "#117733", "p", "-"),
    _Style("", "#8C510A", "h", "-"),
    _Style("", "#888888", "d", "-"),
]


def title_of(selector: str) -> str:
    """Return a selector's name as it is printed. A custom selector's is its label."""
    return _STYLES[selector].label if selector in _STYLES else selector


def line_style(selector: str, among: Sequence[str] = ()) -> dict[str, Any]:
    """Return the keyword arguments with which Matplotlib draws a selector's line.

    `among` lists the selectors that are drawn together, whose custom ones get the spare styles in
    that order. Their lines, and TDEIM's, lie in front of the others.
    """
    is_custom = selector not in _STYLES
    style = _custom_style(selector, among) if is_custom else _STYLES[selector]
    zorder = _FRONT_ZORDER if is_custom or selector == "tdeim" else _USUAL_ZORDER
    return style._asdict() | {"zorder": zorder}


def _custom_style(selector: str, among: Sequence[str]) -> _Style:
    """Return the spare style for a custom selector, with its label."""
    custom_selectors = [name for name in (*among, selector) if name not in _STYLES]
    position = custom_selectors.index(selector)
    spare = _SPARE_STYLES[position % len(_SPARE_STYLES)]
    label = drawable_text(selector, _LONGEST_LABEL)
    # A legend leaves out labels that begin with an underscore.
    if selector.startswith("_"):
        label = _ZERO_WIDTH_SPACE + label
    return spare._replace(label=label)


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
