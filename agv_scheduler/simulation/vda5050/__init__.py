"""Simulated VDA 5050 vehicles and their shop. They share no logic with the bridge's traffic."""
