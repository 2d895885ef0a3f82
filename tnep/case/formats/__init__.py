"""The files and objects that a case can come from and go to."""
