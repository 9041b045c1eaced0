"""Runs any sampler: seeds, threads, executors, progress, timeouts and Ctrl-C."""
