"""What the dispatcher knows of the shop: each job, work station and vehicle."""
