# A scheduler's heartbeat, by which two that command the same vehicles notice each other.
#
# A scheduler gives way to one whose claim is greater. Claims are compared by `state`,
# `seconds_with_vehicles`, `has_jobs_to_resume`, `seconds_in_state` and `id`, in this order.
# A sender's seconds stand still while it hears a rival, so that both compare the same numbers.

uint8 STATE_GAVE_WAY=0  # it takes no jobs and gives no goals
uint8 STATE_STARTING=1  # it listens for others before it takes anything in
uint8 STATE_AT_WORK=2   # it is configured, and may be active

std_msgs/Header header

string id          # new at each start of the process
string host
uint32 process_id
string node        # with its namespace
string journal     # the path on its host; empty: it has none
string goal_topic  # in full; schedulers with different ones are no rivals

uint8 state
float64 seconds_with_vehicles  # at work, and hearing vehicles without a long break
bool has_jobs_to_resume        # it is starting, and its journal has open jobs
float64 seconds_in_state
