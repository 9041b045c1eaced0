"""The long checks of `make soak`. docs/soak.md gives their method."""
