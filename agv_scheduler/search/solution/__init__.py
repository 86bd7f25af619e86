"""Evaluate genomes, and convert between them and plans."""
