"""Traffic control on a guide-path network."""
