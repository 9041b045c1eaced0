"""What a run returns, with its summaries, plots and conversions."""
