# One transfer. Its times span the handling, not the drive before it.

uint8 ACTION_PICK=1
uint8 ACTION_DROP=2

string vehicle
uint8 action
string job
string station
float64 start  # s
float64 end    # s
