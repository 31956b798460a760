"""The contract between the readers and writers of all formats, and the rest of the program.

A reader takes a path and `ReadOptions`, and returns a `Source`. That holds the file's array, the
`Encoding` of its numbers, and the `Metadata` that says how the tensor lay in the file. A writer
takes an `Export`, which brings that metadata back with a result, and a path.

`refusals.py` words the errors that formats share. `raw.py` and `zipped.py` get at a file's bytes.
"""
