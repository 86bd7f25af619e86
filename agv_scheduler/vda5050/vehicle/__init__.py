"""The bridge's side of one vehicle."""
