"""What is heard, remembered and published."""
