# A work station that can do an operation.

string station
float64 duration  # s
