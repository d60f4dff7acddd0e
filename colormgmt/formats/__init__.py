"""A module or folder for each file format. None knows of jobs, requests or transforms."""
