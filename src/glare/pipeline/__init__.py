"""The stages of each use, as plain typed functions. The command line and Prefect are two fronts on them."""
