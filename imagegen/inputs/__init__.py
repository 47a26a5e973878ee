"""Files as people save them, read into text, trees, grids and images with positions."""
