"""The contract between the readers and writers of all formats, and the rest of the program.

A reader takes a path and `ReadOptions`, and returns a `Source`. That has the file's array, the
`Encoding` of its numbers, and the `Metadata` needed to write it back. A writer takes a path and an
`Export`, which pairs that metadata with a result.

`refusals.py` has the errors that formats share. `raw.py` and `zipped.py` read a file's bytes.
"""
