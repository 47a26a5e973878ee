"""Everything that `build` writes for a design."""
