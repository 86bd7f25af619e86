"""The messages of VDA 5050 2.0, 2.1 and 3.0, and the standard's rules for an order."""
