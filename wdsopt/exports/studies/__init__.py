"""The `ReportData` of each study."""
