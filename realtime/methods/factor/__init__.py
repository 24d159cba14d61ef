"""Methods that factor the channels' averages into a response and the rest."""
