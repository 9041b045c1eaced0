"""What a model does with its draws: predictions, checks, plots and comparisons."""
