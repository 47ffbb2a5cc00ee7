"""Self-stabilising consistency protocols (Collin, Dechter and Katz)."""
