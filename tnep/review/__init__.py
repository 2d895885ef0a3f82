"""What a planner needs to defend a plan: reasons, contingencies, a margin, and other plans."""
