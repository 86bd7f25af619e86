# One operation on a machine.

string job
int32 index      # into the job's operations, from 0
string station
float64 start    # s
float64 end      # s
float64 cleared  # s; when the part leaves the machine
