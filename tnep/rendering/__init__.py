"""How a report is drawn: in a terminal, as a page, as sheets and as figures."""
