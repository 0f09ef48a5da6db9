"""One module a report. `page` and `charts` are what they are made of."""
