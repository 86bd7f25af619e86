"""The nodes that run beside the scheduler: the live page, the bridge and `submit`'s client."""
