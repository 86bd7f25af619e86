"""What the bridge keeps across a restart, and the file that holds it."""
