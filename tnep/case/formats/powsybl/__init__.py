"""PSS/E, CGMES and UCTE files, through pypowsybl."""
