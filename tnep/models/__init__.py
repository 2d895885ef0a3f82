"""The planning models. Each file or folder here is one, and nothing else knows which there are."""
