"""Orders and traffic for VDA 5050 vehicles. Only `broker` and `state_file` touch the outside."""
