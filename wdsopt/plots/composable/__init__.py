"""HoloViews charts, for notebooks and for the dashboard's charts that seldom change."""
