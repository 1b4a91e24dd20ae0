"""`glare serve`: Prefect's server and worker as child processes, driven through its command line and its REST API."""
