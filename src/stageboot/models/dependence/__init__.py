"""What joins the margins of several series."""
