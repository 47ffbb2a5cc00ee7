"""Tables and plots, as self-contained HTML pages."""
