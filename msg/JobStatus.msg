# The answer to every JobArrival. It is sent again whenever the job moves.

uint8 PHASE_REFUSED=0
uint8 PHASE_WAITING=1  # accepted, and at a depot: its source, or in storage on its way
uint8 PHASE_ON_VEHICLE=2
uint8 PHASE_IN_INPUT=3
uint8 PHASE_ON_MACHINE=4
uint8 PHASE_IN_OUTPUT=5
uint8 PHASE_DONE=6
uint8 PHASE_CANCELLED=7
uint8 PHASE_MISSING=8  # nothing reports its part; the job stays open

uint8 REFUSAL_NONE=0
uint8 REFUSAL_INVALID_JOB=1     # malformed, or it cannot run in this plant
uint8 REFUSAL_ID_IN_USE=2       # another job has this id, and that one goes on
uint8 REFUSAL_TOO_MANY_JOBS=3   # the limit on open jobs is reached; send it again later
uint8 REFUSAL_JOURNAL_FAILED=4  # it could not be put on disk; send it again later

std_msgs/Header header

string job
uint8 phase
string place                             # the station or vehicle that has the part
int32 operations_done
int32 operation_count
builtin_interfaces/Time expected_finish  # the real finish once done; zero: not known
uint8 refusal
string message                           # for people: the cause of a refusal, or why the job waits
