"""What `glare mount` and `glare avoid` publish: their tables and their headlines."""
