"""Checks the priors that a user gives, supplies the others, and describes both."""
