"""Tell the files that tdeim wrote, which it may replace, from those that may be a user's only copy.

Lying beside one of our results is never enough, so each test also looks at the file itself. In a
folder of results, a file must lie beside our record and be like the one that replaces it. The chart
of `select` lies among a user's own files, under a name that they chose, so it carries a signature.
"""

import json
import re
from contextlib import suppress
from pathlib import Path

from ..base.output import BackUpAlways

SIGNATURE = "Drawn by tdeim select"  # in the metadata of that command's chart
RECORD = "run.json"
REPORT = "README.md"
REPORT_TITLE = "# The paper, reproduced"

_HEAD = 4096  # bytes, which hold the metadata of a PNG or SVG file
# The start of a PNG as we save it: the header (IHDR) says 8-bit RGBA, the resolution (pHYs) is
# 0x1ec2 pixels a metre, which is 200 dpi, and the pixels (IDAT) follow with no text before them.
_BARE_PNG = re.compile(
    rb"\x89PNG.{8}IHDR.{8}\x08\x06.{11}pHYs\0\0\x1e\xc2\0\0\x1e\xc2.{9}IDAT", re.DOTALL
)


def _metadata(figure: Path) -> bytes:
    """Return the part of a figure's file that holds its metadata, if it can be read."""
    with suppress(OSError), figure.open("rb") as file:
        return file.read() if figure.suffix == ".pdf" else file.read(_HEAD)
    return b""


def is_signed(figure: Path) -> bool:
    """Return whether a file is a chart that `tdeim select` signed."""
    return SIGNATURE.encode() in _metadata(figure)


def looks_like_our_figure(figure: Path) -> bool:
    """Return whether a file is saved as our unsigned figures are.

    By default Matplotlib puts its name in a PNG, and the date in a PDF or SVG. We leave those out.
    """
    metadata = _metadata(figure)
    if figure.suffix == ".png":
        return _BARE_PNG.match(metadata) is not None
    is_dated = b"/CreationDate" in metadata or b"<dc:date>" in metadata
    return b"Matplotlib" in metadata and not is_dated


def first_line(path: Path) -> bytes:
    """Return a file's first line, or nothing if it cannot be read."""
    with suppress(OSError), path.open("rb") as file:
        return file.readline(_HEAD).rstrip()
    return b""


def _is_our_record(path: Path) -> bool:
    """Return whether a file is a run.json that tdeim wrote."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        record = json.loads(path.read_bytes())
        return "tdeim" in record["versions"]
    return False


def _is_earlier_result(old: Path, new: Path) -> bool:
    """Return whether `old` is what an earlier run wrote where `new` is about to go."""
    has_record = _is_our_record(old.with_name(RECORD))
    has_report = first_line(old.with_name(REPORT)) == REPORT_TITLE.encode()
    if old.name == RECORD:
        return has_record
    if old.suffix in (".png", ".pdf", ".svg"):
        # An experiment's numbered figures lie above the folders of its tensors.
        has_record_below = any(map(_is_our_record, old.parent.glob(f"*/{RECORD}")))
        return (has_record or has_report or has_record_below) and looks_like_our_figure(old)
    if not (has_record or has_report):
        return False
    # The first line is a CSV's header, a LaTeX table's comment or the report's title.
    return first_line(old) == first_line(new)


# A folder of results replaces an earlier run's files, and keeps any others of the same name.
RESULTS_POLICY = BackUpAlways(is_ours=_is_earlier_result)
