"""Reading and writing files. `registry.py` lists the formats."""
