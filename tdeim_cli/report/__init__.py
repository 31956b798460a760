"""Drawing and writing: plots, pictures, LaTeX and the records of runs.

Matplotlib is imported inside the functions that need it. The command line imports the experiments,
and so this package, even to print its help.
"""
