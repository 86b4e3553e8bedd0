"""The one reader and writer of CSV files and workbooks. Each model's `tables.py` names its columns."""
