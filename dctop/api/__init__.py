"""The public functions that do a job and then write its report."""
