"""Drawing and writing: plots, pictures, LaTeX and the records of runs."""
