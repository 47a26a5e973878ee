"""A plan is data: steps that know buses and arithmetic, and no chip. Its forms are here too."""
