"""Problems as tables: CSV files, workbooks and frames all become sheets, which one reader takes."""
