"""Steady flow in a closed heating network. Flows are in m³/s, pressures in Pa and lengths in m.

    network                                   what a file describes
    fluid, friction, resistance, valve,
    pump, tees                                the laws: each gives a value and its slope
    circuit                                   the network as arrays, and the sum of its laws in each section
    solver, active_set, linear                Newton's method, the bounds on flows, and the linear algebra

docs/hydraulics.md gives the whole model. "Tóth 2023" is Fűtési rendszerek hidraulikai beszabályozása a 80-as években.
"""
