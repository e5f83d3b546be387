"""Readers of data that is not text: Stata, Excel, Parquet and Python objects."""
