"""Coverage-guided fuzzing of every parser in the project. See `make fuzz`."""
