"""What several tests share: small shops, drivers, and the processes that they talk to."""
