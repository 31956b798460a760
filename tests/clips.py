"""Small clips, written without the package's own writers."""

from pathlib import Path

import av
import numpy as np


def planar_frames(luma, chroma_samples):
    chroma = np.full(chroma_samples, 77, luma.dtype).tobytes()
    return [luma[:, :, k].tobytes() + chroma for k in range(luma.shape[2])]


def write_y4m(path, luma, colour="Cmono", chroma_samples=0, marker=b"FRAME\n"):
    header = f"YUV4MPEG2 W{luma.shape[1]} H{luma.shape[0]} F30000:1001 {colour}".strip() + "\n"
    frames = (marker + frame for frame in planar_frames(luma, chroma_samples))
    Path(path).write_bytes(header.encode() + b"".join(frames))


def write_video(path, luma, codec, form="yuv420p", **container_options):
    height, width, count = luma.shape
    with av.open(str(path), "w", options=container_options) as container:
        stream = container.add_stream(codec, 25, {"qp": "0"} if codec == "libx264" else {})
        encoder = stream.codec_context
        encoder.width, encoder.height, encoder.pix_fmt = width, height, form
        for k in range(count):
            frame = av.VideoFrame(width, height, form)
            for plane in frame.planes:
                np.frombuffer(plane, luma.dtype)[:] = 100
            lines = np.frombuffer(frame.planes[0], luma.dtype).reshape(height, -1)
            if form == "uyvy422":
                lines = lines[:, 1::2]
            lines[:, :width] = luma[:, :, k]
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
