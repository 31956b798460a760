"""Text files: result CSVs, picks and YAML."""
