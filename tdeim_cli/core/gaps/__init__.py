"""Filling the gaps of a tensor."""
