"""Closed-loop attitude: torques, actuators and control laws."""
