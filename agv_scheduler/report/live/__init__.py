"""The live page, free of ROS: a board that keeps the shop's latest news, and a server for it."""
