"""One module per file format: paths in, arrays out, and back."""
