"""What a seller pays for breaking its commitment (Manual 18, 8.2, 8.4A and 9.1). docs/compliance.md gives the rules."""
