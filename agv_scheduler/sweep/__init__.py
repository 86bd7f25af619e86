"""Size a cell: plan the same jobs with other fleets and buffers, and say what helps."""
