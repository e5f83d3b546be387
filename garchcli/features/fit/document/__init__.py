"""The table of estimates as a paper prints it, for Word, LaTeX and HTML."""
