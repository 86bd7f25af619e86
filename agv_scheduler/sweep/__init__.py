"""Sizes a cell: plans or runs the same jobs with other fleets and buffers, and says what helps."""
