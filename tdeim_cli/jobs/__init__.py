"""The work of the commands, from paths to outputs, with one job to a file.

A job checks its arguments, reads, computes and writes. It prints nothing, and returns what its
command in cli/ has to show. `files.py` has what several jobs share.

The jobs' arguments have the same meaning throughout:

    file      an input as the user named it, by a path or by a name in the catalogue
    options   how to read that input
    out       the file or folder to write
    force     replace a file without keeping it as NAME.bak
"""
