"""What one cell or one header says, seen alone. Every stage uses these."""
