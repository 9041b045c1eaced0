"""What released versions wrote and offered, which every later one must still serve."""
