"""The functions behind `imagegen.__all__`. They take paths and plain values."""
