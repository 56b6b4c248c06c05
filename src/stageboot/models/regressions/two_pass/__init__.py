"""Risk premia by two passes of regression."""
