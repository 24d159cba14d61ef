"""What each column of a stream is, and which are analysed."""
