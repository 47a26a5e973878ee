"""From a spec to a design: every channel as a code, and every check passed."""
