# One reason for a new plan.

uint8 REASON_JOB_ARRIVED=0
uint8 REASON_BUFFER_FULL=1
uint8 REASON_DRIFT=2       # the shop is ahead of or behind the plan
uint8 REASON_DISRUPTION=3  # a vehicle or station went out or came back, or a part was moved
uint8 REASON_OPERATOR=4
uint8 REASON_RESTART=5

uint8 reason
string detail  # for people
