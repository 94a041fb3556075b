"""All drawing. Only this package touches Matplotlib."""
