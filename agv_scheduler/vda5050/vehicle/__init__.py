"""The bridge's side of one vehicle.

`controller.VehicleController` holds the life cycle. Each piece of state has one owner, and
changes only through that owner's methods:

    connection.VehicleConnection   the latest state, whether the vehicle is heard, the outbox
    goals.GoalTracker              the scheduler's goal, its status, and the last station
    loads.LoadTracker              which part is on which load handling device
    orders.OrderManager            the current order, and the count of failed orders
    locator.VehicleLocator         whether the vehicle is off the network, or has an untracked order
    battery.BatteryMonitor         whether the vehicle needs a charge
    standstill.StandstillMonitor   how long the vehicle has stood although it could drive
    errands.ErrandKeeper           the scheduler's outlook

`progress.ProgressTracker` applies each state to these, and `faults.FaultMonitor` reads from them
why the vehicle can take no order. Calls go one way: none of them calls the controller.
From outside they are only read, except that the bridge gives the connection and the errand
keeper their news directly.
"""
