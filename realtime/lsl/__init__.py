"""Lab Streaming Layer: finding streams, reading them, and publishing a recording as streams."""
