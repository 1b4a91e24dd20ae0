"""`glare fetch`: new orbits and space weather from the mission's `[sources]`. No other code uses the network."""
