"""The streams that mmnlive sends: a recording, a simulated participant, and the stop marker."""
