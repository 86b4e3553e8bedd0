"""The flexible job shop with vehicles, maintenance and reliability."""
