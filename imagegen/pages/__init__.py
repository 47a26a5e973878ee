"""The one kit for every HTML page: markup, charts and style. It knows no gamma."""
