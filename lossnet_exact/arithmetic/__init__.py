"""What a number is: exact parsing and printing, enclosures, precision and conversions."""
