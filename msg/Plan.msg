# The plan for all work that is open at the header's stamp, and why it was made.
# It is a forecast for observers: vehicles and stations act on goals and orders only.
# Its times are seconds on the scheduler's clock, as numbers like those of a plan file.

uint8 OUTCOME_INSERTED=0  # new jobs were fitted in at once, ahead of a search
uint8 OUTCOME_IMPROVED=1  # a search found a better plan
uint8 OUTCOME_KEPT=2      # a search found none; the times are brought up to date

std_msgs/Header header

uint64 revision                # counts up from when the scheduler was configured
uint8 outcome
ReplanCause[] causes
float64 makespan               # s; when the last job ends
PlannedTask[] tasks            # each vehicle's and each job's in the order that they happen
PlannedOperation[] operations
