"""Integrates out the effects of groups, or of the levels of a factor: see docs/mixed.md."""
