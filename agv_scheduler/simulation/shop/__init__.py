"""A discrete-event model of the shop, on SimPy. Start reading at `simulated_shop`.

It applies the shop's rules with code of its own, and knows nothing of plans. So a run is an
independent test of the planner and the dispatcher. A command that would break a rule fails: the
`why_cannot_*` methods of `work_station` and `depot` say which rule.
"""
