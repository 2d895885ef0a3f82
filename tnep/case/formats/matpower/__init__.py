"""MATPOWER and PowerModels files."""
