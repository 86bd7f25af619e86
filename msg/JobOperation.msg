# One step of a job. The scheduler takes one of the choices.

OperationChoice[] choices
