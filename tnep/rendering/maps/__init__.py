"""A network's map. One `Scene` is drawn twice: as a figure, and in the page, where it zooms."""
