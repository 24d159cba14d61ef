"""The parts that a live run is made of. `mmnlive.live.part` says what a part can do."""
