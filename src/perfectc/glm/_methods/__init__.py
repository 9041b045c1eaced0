"""The exact samplers of a regression, and the choice among them."""
