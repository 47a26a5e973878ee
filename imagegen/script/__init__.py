"""The plan as a POSIX shell script. It knows the kinds of step, and no chip."""
