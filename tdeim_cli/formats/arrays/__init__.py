"""Files of numeric arrays.

Each format has a module with its reader, and with its writer if it has one. A reader takes up to
three steps, which the formats share:

1. It lists the file's arrays, and `variables.py` chooses the one that is the tensor.
2. If arrays have attributes, `cf.py` and `declared.py` interpret them.
3. `axes.py` decides which axes are the rows, the columns and the tubes, and makes the Source.
   `named_axes.py` finds an axis by its name, and the axis of time.
"""
