"""Components without which a system is no less reliable (Xie and Ji)."""
