"""The nodes that put a simulated shop behind the topics. Start reading at `fleet`."""
