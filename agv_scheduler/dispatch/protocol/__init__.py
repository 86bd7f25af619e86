"""What goes in and out of the dispatcher: events, requests, commands and its status."""
