"""The catalogue, downloads and formula tensors."""
