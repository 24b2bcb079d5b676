"""What `solve` and `plan` return, and how it is shown."""
