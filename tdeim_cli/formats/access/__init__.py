"""What all formats share: sources, exports, options, packing and refusals."""
