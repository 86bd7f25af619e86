# The scheduler's answer to a request. A refused request changes nothing, but for JOURNAL_FAILED.

uint8 CODE_OK=0
uint8 CODE_INVALID_JOB=1      # malformed, or it cannot run in this plant
uint8 CODE_ID_IN_USE=2        # another job has this id, and that one goes on
uint8 CODE_TOO_MANY_JOBS=3    # the limit on open jobs is reached; send it again later
uint8 CODE_JOURNAL_FAILED=4   # a job is not taken; any other request holds, but is not yet on disk
uint8 CODE_UNKNOWN_JOB=5
uint8 CODE_UNKNOWN_VEHICLE=6
uint8 CODE_UNKNOWN_STATION=7
uint8 CODE_JOB_ENDED=8        # it is done or cancelled
uint8 CODE_INVALID_VALUE=9
uint8 CODE_PART_IN_USE=10     # the part is being moved, or its station or vehicle still reports it
uint8 CODE_INTERNAL_ERROR=11  # a fault in the scheduler; its log has more

uint8 code
string message  # for people: the cause of a refusal, or what happens next
