"""Write a tensor's frames through FFmpeg."""

from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np

from ...base import progress
from ...base.arrays import Array
from ...base.notes import note
from ..access.export import Export
from ..access.raw import RawArray

_RANGES = {"limited": 1, "full": 2}


class Target(NamedTuple):
    codec: str
    form: str
    options: dict[str, str]
    even: bool = False  # players want even sides
    muxer: str | None = None


def _frame(
    planes: list[Array | int], height: int, width: int, form: str, dtype: np.dtype[Any]
) -> Any:
    frame = av.VideoFrame(width, height, form)
    for plane, values in zip(frame.planes, planes, strict=True):
        lines = np.frombuffer(memoryview(plane), dtype).reshape(plane.height, -1)
        lines[:, : plane.width] = values
    return frame


def encode(export: Export, path: Path, depth: int, target: Target) -> None:
    rows, cols, tubes = export.shape
    # An encoder takes whole frames, and the product comes in bands of rows.
    (scratch := path.with_suffix(".frames")).touch()
    stored = RawArray(scratch, (tubes, rows, cols), np.dtype("u1" if depth == 8 else "<u2"))
    export.fill_clip(stored, depth)
    colour, deep = export.picture.colour, f"{depth}le" * (depth > 8)
    height, width = (side + side % 2 * target.even for side in (rows, cols))
    if (height, width) != (rows, cols):
        note(f"Players need even sides, so the edge is repeated to make {width}×{height}.")
    tag, step = _RANGES.get(export.picture.colour_range, 0), 3 if colour else 1
    if colour:
        tag = _RANGES["limited" if target.form.startswith("yuv") else "full"]
    settings = {"strict": "-1"} if target.muxer else {}  # .y4m above 8 bits is unofficial
    with av.open(str(path.absolute()), "w", target.muxer, settings) as container:
        rate: Fraction = export.frame_rate
        stream: Any = container.add_stream(target.codec, rate, target.options)
        codec = stream.codec_context
        codec.width, codec.height, codec.pix_fmt, codec.color_range = (
            width,
            height,
            target.form,
            tag,
        )
        for start in progress.track(range(0, tubes, step), "Encoding", tubes // step):
            planes = stored[(slice(start, start + step),)]
            planes = np.pad(planes, [(0, 0), (0, height - rows), (0, width - cols)], "edge")
            if colour:
                frame = _frame([*planes[[1, 2, 0]]], height, width, f"gbrp{deep}", stored.dtype)
                frame = frame.reformat(format=target.form)
            else:
                surplus = depth - av.VideoFormat(target.form).components[0].bits
                neutral, dtype = (
                    1 << (depth - surplus - 1),
                    np.dtype("u1") if surplus else stored.dtype,
                )
                frame = _frame(
                    [planes[0] >> surplus, neutral, neutral], height, width, target.form, dtype
                )
            frame.color_range, frame.pts = tag, start // step
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    scratch.unlink()
