"""The Python library. Keywords are named as the options, and each command is a thin call to it."""
