"""Certified envelopes for the variances of normal models."""
