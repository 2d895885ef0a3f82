"""Studies: problems x recipes x seeds, run durably, and the statistics of their results."""
