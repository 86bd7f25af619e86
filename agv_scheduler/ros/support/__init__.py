"""What every node needs: its process, signals, parameters, timers and a throttled log.

This file imports nothing, since `signals` has to be loaded before rclpy starts any thread.
"""
