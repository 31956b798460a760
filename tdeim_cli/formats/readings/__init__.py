"""Tables of times × places, and folding time into cycles."""
