"""What happens along an ephemeris: Moon passages, exclusions, eclipses, nodes and station passes."""
