"""The live page, free of ROS: a monitor that keeps the shop's latest state, and a web server."""
