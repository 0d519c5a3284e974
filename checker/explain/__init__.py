"""Why there is no schedule: conflicts, reasons and repairs."""
