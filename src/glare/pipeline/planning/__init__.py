"""The stages that `tcg.py` alone runs: from an order to a plan, and from the proved plan to its tables."""
