"""How a tensor lay in its file. A result carries this along, to be written back the same way."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Origin:
    tube_axis: int = 2  # -1 for a matrix, which has none
    frame_rate: float = 0.0  # 0 unless it was a clip
    bit_depth: int = 0  # 0 unless a clip stated it
    colour: bool = False  # the tubes are R, G and B, frame by frame
    # Names, coordinates and timing, as plain JSON values. docs/saved.md lists the keys.
    hints: dict[str, Any] = field(default_factory=dict)
