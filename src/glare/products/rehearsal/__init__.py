"""What `glare rehearse` publishes: its tables and its headlines."""
