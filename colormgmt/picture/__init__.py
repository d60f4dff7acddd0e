"""What passes between a format and the job on a file: pages, pixels, findings and the budget."""
