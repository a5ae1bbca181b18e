"""The command line. Nothing here imports the scientific stack until a command runs."""
