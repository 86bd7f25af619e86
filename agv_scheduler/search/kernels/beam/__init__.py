"""The inner loops of the beam search."""
