"""What is asked of the operating system: files and threads."""
