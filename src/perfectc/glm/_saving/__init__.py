"""Keeps a fit in one file of plain data. docs/saved-fits.md gives the format."""
