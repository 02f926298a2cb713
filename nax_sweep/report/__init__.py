"""Pages and figures. Matplotlib is imported only here."""
