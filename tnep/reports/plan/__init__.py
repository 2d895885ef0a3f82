"""The report of `tnep plan` and `tnep evaluate`. `summary` puts it together."""
