"""The default for log-concave likelihoods: an envelope of level sets (docs/levelset.md)."""
