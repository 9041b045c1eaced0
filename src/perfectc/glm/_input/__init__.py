"""Reads formulas, frames and arrays into a design matrix and checked columns."""
