# What a machine does with one part in one go. A run that has been started must not start again.

uint8 AFTERWARDS_OUTPUT=0  # to be picked
uint8 AFTERWARDS_INPUT=1   # to wait for a further run at this station
uint8 AFTERWARDS_LEAVE=2   # the job ends on the machine

string id              # echoed in BufferState.last_run_id once the run starts
string job
int32 first_operation  # index into the job's operations, from 0
int32 operation_count  # how many operations in a row
uint8 afterwards
