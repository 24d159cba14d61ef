"""`mmnlive study`: one page for a whole day, and a live run for each person."""
