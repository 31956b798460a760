"""One module per experiment: settings and tensors in, tables out."""
