"""The paper's experiments, each with its figures, tables and verdicts."""
