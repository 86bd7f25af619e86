"""Simulated VDA 5050 vehicles and their shop. They share no logic with the bridge's traffic.

`agv.SimulatedAgv` is one vehicle, and `shop.NetworkShop` the stations that it serves.
"""
