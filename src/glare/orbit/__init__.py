"""The only code that touches Java: the runtime, the orbit readers, propagation and its cache."""
