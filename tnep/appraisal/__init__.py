"""Reliability worth and market operation (Dalabeeh and Al-Hajbi)."""
