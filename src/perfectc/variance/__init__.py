"""Certified envelopes for the variances of normal models. Nothing here is public."""
