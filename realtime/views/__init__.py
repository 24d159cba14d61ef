"""What the engine shows of itself, as plain JSON values."""
