"""What can be learnt about a gather before its shots are separated."""
