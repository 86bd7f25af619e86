"""Sizes a cell: plans the same jobs with other fleets and buffers, and says what helps."""
