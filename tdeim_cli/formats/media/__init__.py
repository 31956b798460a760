"""Pictures and clips.

Reading an image starts in `pages` or `folder`, and reading a clip in `video` or `yuv`. The writers
are in `image`, `tiff_writing`, `video` and `yuv`. All formats share `pixels` and `frames`. A TIFF
that is a map also passes through `geotiff`, `tiff_masks` and `maps`.

Some words that recur:

- A page is one picture of a file: a photograph, a page of a TIFF or a frame of an animation.
- A sample is one stored number, and the depth is its number of bits.
- Alpha is a channel of opacities. It is 0 where a pixel is clear, and white where it is opaque.
- Video is mostly stored as YUV: luma (Y), which is the brightness, and two channels of chroma
  (U and V), which tint it. A plane is one channel of one frame, stored in one piece.
- Chroma often has fewer samples than luma. 4:4:4 has as many, 4:2:2 half the columns, and 4:2:0
  half the columns and half the rows.
- The colour range is "full" if black and white are 0 and 255 at 8 bits, and "limited" if they are
  16 and 235, as on television.
"""
