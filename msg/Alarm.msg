# Something that needs a person. It stands for as long as its cause does.

uint8 KIND_VEHICLE_SILENT=0
uint8 KIND_VEHICLE_STALLED=1
uint8 KIND_VEHICLE_HELD=2  # it failed too many goals in a row, or has never been at a station
uint8 KIND_STATION_SILENT=3
uint8 KIND_STATION_STALLED=4
uint8 KIND_MACHINE_DOWN=5
uint8 KIND_PART_STRANDED=6
uint8 KIND_PART_MISSING=7
uint8 KIND_UNKNOWN_PART=8
uint8 KIND_DEADLOCK=9
uint8 KIND_JOURNAL_FAILED=10
uint8 KIND_SECOND_SCHEDULER=11

uint8 kind
string subject  # the id of the vehicle, station or job; the other scheduler's node; empty for the journal
string text     # what is wrong
string remedy   # what a person can do about it
