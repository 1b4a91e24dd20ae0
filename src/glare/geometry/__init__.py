"""Pure NumPy geometry: vectors, frames, the Earth's figure, intervals and the root search."""
