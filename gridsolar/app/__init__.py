"""The command line, recipes, and running a job."""
