"""Choosing the places to measure, and recovering the others from them."""
