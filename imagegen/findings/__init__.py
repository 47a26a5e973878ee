"""One finding type, the catalogue of checks, and small renderers."""
