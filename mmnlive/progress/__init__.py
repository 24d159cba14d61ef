"""A participant's trainings and tests across days."""
