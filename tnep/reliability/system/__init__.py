"""What can fail, the load that it must serve, and how likely each state is."""
