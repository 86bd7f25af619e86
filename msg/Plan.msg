# The plan for all work that is open at the header's stamp, and why it was made.
# It is a forecast for observers: vehicles and stations act on goals and orders only.
# Work that is on hold is left out, and so are the jobs that wait in the queue.
# Its times are seconds on the scheduler's clock, as numbers like those of a plan file.

uint8 OUTCOME_INSERTED=0  # new jobs, or a change in the shop, were fitted in ahead of a search
uint8 OUTCOME_IMPROVED=1  # a search found a better plan
uint8 OUTCOME_KEPT=2      # a search found none; the times are brought up to date

uint8 OBJECTIVE_MAKESPAN=0
uint8 OBJECTIVE_TARDINESS=1  # the sum of priority times lateness
uint8 OBJECTIVE_FLOW_TIME=2  # the mean time from release to end
uint8 OBJECTIVE_BALANCED=3   # lateness above all, then flow time by priority, and the makespan

std_msgs/Header header

uint64 revision                # counts up from when the scheduler was configured
uint8 outcome
ReplanCause[] causes
float64 makespan               # s; when the last job ends
uint8 objective
float64 value                  # s; of the objective, over the open jobs
float64 lower_bound            # s; no plan has a lower value
PlannedTask[] tasks            # each vehicle's and each job's in the order that they happen
PlannedOperation[] operations
