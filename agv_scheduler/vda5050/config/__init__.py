"""What the user configures: the fleet file, and the bridge's parameters."""
