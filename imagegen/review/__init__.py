"""For the reviewer: what a change does, what an image holds, and the report page."""
