"""What every layer shares: options, errors, exact numbers, progress and types."""
