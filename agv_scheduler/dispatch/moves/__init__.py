"""The move goals of solid vehicles: when one is sent ahead, and when it has to make way."""
