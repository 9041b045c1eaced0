"""The likelihoods: a file for each family, and the table of them in `catalogue`."""
