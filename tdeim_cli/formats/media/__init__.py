"""Images and video.

Reading images starts in `pages` or `folder`, and reading video in `video` or `yuv`. The writers are
in `image`, `tiff_writing`, `video` and `yuv`. All formats share `pixels` and `frames`. A GeoTIFF
also passes through `geotiff`, `tiff_masks` and `maps`. Only `ffmpeg_reading` and `ffmpeg_writing`
import PyAV, which wraps FFmpeg, so that uncompressed video can be read without it.

imageio writes only ordinary 8-bit images here, because a fit must be of the values that a file
holds. In version 2.38 it cuts 16-bit colour and 10-bit video to 8 bits, stretches the range of PGM
and grey video, ignores a rotation or a TIFF's palette, counts an APNG's default image, merges a
GIF's equal frames, and may read a truncated clip or OME-TIFF without an error. It also refuses
unusual BMP masks, and pictures above 179 million pixels. A GeoTIFF's tags are carried along unread,
which spares users GDAL.

Terms for images:

- A page is one image of a file: a photograph, a page of a TIFF or a frame of an animation.
- A sample is one stored number, and the depth is its number of bits.
- Alpha is the opacity channel. It is 0 where a pixel is transparent, and white where it is opaque.

Terms for video:

- Video is mostly stored as YUV: luma (Y), which is the brightness, and two channels of chroma
  (U and V), which tint it. A plane is one channel of one frame, stored contiguously.
- Chroma often has fewer samples than luma. 4:4:4 has as many, 4:2:2 half the columns, and 4:2:0
  half the columns and half the rows.
- The colour range is "full" if black and white are 0 and 255 at 8 bits, and "limited" if they are
  16 and 235, as on television.
- A container, such as MP4, holds video and audio streams. A demuxer reads it and a muxer writes it.
- A stream is a series of packets, which a codec, such as H.264, turns into frames and back. A
  keyframe is self-contained, and other frames refer to their neighbours.
- A pixel format is a frame's memory layout, and its "components" are the channels. A planar format,
  whose name has a p, gives each a plane: yuv420p is 8-bit YUV 4:2:0, and gbrp10le is green, blue
  and red in 10 bits, little-endian. A packed format, such as rgb24, interleaves them in one plane.
  FFmpeg pads the rows of a plane, so they can be longer than the frame is wide.
"""
