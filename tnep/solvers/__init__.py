"""Algorithms, the recipes that configure them, and `plan`, which runs one."""
