"""Facts from the datasheets, under everything else."""
