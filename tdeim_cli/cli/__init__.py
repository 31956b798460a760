"""Parses, calls and prints. The only place that prints or exits."""
