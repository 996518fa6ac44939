"""HoloViews charts, for the page where they change seldom, and for notebooks."""
