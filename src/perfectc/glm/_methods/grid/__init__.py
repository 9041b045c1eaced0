"""Nygren's envelope: on each box of a grid, the prior times a tangent plane of the likelihood."""
