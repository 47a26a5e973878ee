"""Tune a panel with a meter, through the registers alone."""
