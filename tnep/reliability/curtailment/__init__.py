"""The load that one state cannot serve, at each bus and each load level."""
