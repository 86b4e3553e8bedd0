"""The earliest finish that can be promised for one order."""
